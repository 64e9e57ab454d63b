"""Read one value of a specification, or refuse it by its place."""

import json
from collections.abc import Iterable
from typing import Any

from apps.survival.engine.spec.errors import SpecError, suggest


def read_object(given: Any, place: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise SpecError(place, 'give an object, as in {"name": value}.')
    for key in given:
        if keys is not None and key not in keys:
            hint = ' Priors go in a block, beside its "formula".' if key == "priors" else ""
            raise SpecError(place, f'there is no key "{key}".{hint} {suggest(key, keys)}')
    return given


def read_list(given: Any, place: str) -> list[Any]:
    if not isinstance(given, list):
        raise SpecError(place, "give a list, in square brackets.")
    return given


def read_choice(given: dict[str, Any], key: str, choices: tuple[str, ...]) -> str:
    value = given.get(key, choices[0])
    if value not in choices:
        raise SpecError(key, f"{json.dumps(value)} is not known. {suggest(str(value), choices)}")
    return value


def read_number(given: Any, place: str) -> float:
    if type(given) not in (int, float) or not abs(given) < 1e100:
        raise SpecError(place, f"give a number, not {json.dumps(given)}.")
    return float(given)


def read_whole(given: Any, place: str, low: int, high: int) -> int:
    if type(given) not in (int, float) or not low <= given <= high or given != int(given):
        raise SpecError(place, f"give a whole number from {low} to {high:,}, not {json.dumps(given)}.")
    return int(given)


def read_flag(given: dict[str, Any], key: str) -> bool:
    if not isinstance(given.get(key, False), bool):
        raise SpecError(key, "give true or false, without quotes.")
    return given.get(key, False)


def as_text(value: str | float) -> str:
    """A category's level: 2014, 2014.0 and "2014" are one year."""
    return value if isinstance(value, str) else f"{value:.15g}"
