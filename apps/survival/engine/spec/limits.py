"""Refuse a specification that is too large as a whole, before any part of it is read closely."""

from typing import Any

from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.formula import MAX_FORMED, terms_formed

MAX_DEPTH = 20
MAX_VALUES = 100_000
MAX_CHARACTERS = 2_000_000

WITH_FORMULAS = ("survival", "detection", "route", "models", "inclusion", "questions")
WITHOUT_FORMULAS = ("where", "priors", "name")


def require_modest(spec: dict[str, Any]) -> None:
    tally = _Tally()
    for key, value in spec.items():
        tally.add(key, key, False)
        tally.add(value, key, key in WITH_FORMULAS)


class _Tally:
    def __init__(self) -> None:
        self.values = self.characters = self.terms = 0

    def add(self, given: Any, place: str, has_formulas: bool, depth: int = 1) -> None:
        self.values += 1
        if self.values > MAX_VALUES:
            raise SpecError(
                place,
                f"a specification may hold at most {MAX_VALUES:,} names and values. Shorten this list: to "
                "choose many fish, give them a column in their sheet, and name that.",
            )
        if isinstance(given, str):
            self._add_text(given, place, has_formulas)
        elif isinstance(given, list | dict) and depth > MAX_DEPTH:
            raise SpecError(
                place, f"lists and objects may be nested at most {MAX_DEPTH} deep. Take out some brackets."
            )
        elif isinstance(given, list):
            for each in given:
                self.add(each, place, has_formulas, depth + 1)
        elif isinstance(given, dict):
            for key, each in given.items():
                self.add(key, place, False)
                self.add(each, place, has_formulas and key not in WITHOUT_FORMULAS, depth + 1)

    def _add_text(self, text: str, place: str, is_formula: bool) -> None:
        self.characters += len(text)
        if self.characters > MAX_CHARACTERS:
            raise SpecError(
                place,
                f"a specification may hold at most {MAX_CHARACTERS:,} characters. Data belong in the "
                "study's sheets: take them out of it.",
            )
        self.terms += terms_formed(text) if is_formula else 0
        if self.terms > MAX_FORMED:
            raise SpecError(
                place,
                f"the formulas of a specification may expand to at most {MAX_FORMED:,} terms in all, "
                "counting repeats. Use fewer blocks or models, or + in place of *.",
            )
