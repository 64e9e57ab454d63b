"""The variables that a specification names. Whatever cannot be read is left for the engine to refuse."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from apps.survival.engine import COMPONENTS, ROUTE, SpecError, parse_formula, stich_discharge

DEEPEST = 8  # no specification nests further


class Names(NamedTuple):
    certain: tuple[str, ...]
    possible: tuple[str, ...]  # in `inclusion` and `questions`, where a word may also be a level or a place
    stich_discharge: str  # what the preset's own detection takes, if the study has a series for it


def names_in(spec: dict[str, Any]) -> Names:
    models = _as_object(spec.get("models"))
    certain = [
        *(
            name
            for part in (spec, models)
            for side in (*COMPONENTS, ROUTE)
            for name in _in_blocks(part.get(side))
        ),
        *_as_object(spec.get("at")),
        *_as_object(spec.get("odds_ratios")),
        *(spec["groups"] if isinstance(spec.get("groups"), list) else ()),
        models.get("group"),
    ]
    has_stich_detection = spec.get("preset") == "stich" and spec.get("detection") is None
    return Names(
        tuple(sorted({name for name in certain if isinstance(name, str)})),
        tuple(sorted(set(_anywhere([spec.get("inclusion"), spec.get("questions")])))),
        stich_discharge(bool(spec.get("as_published"))) if has_stich_detection else "",
    )


def _as_object(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {}


def _in_formula(text: str) -> Iterator[str]:
    with suppress(SpecError):
        yield from (name for term in parse_formula(text, "").terms for name in term.variables())


def _in_blocks(given: Any, depth: int = 0) -> Iterator[str]:
    """A formula, a block, a named model of a set, or a list of any of these."""
    if isinstance(given, str):
        yield from _in_formula(given)
    elif depth < DEEPEST:
        block = _as_object(given)
        yield from _as_object(block.get("where"))
        for each in given if isinstance(given, list) else filter(None, map(block.get, ("formula", "model"))):
            yield from _in_blocks(each, depth + 1)


def _anywhere(given: Any, depth: int = 0) -> Iterator[str]:
    if isinstance(given, str):
        yield from _in_formula(given)
    elif isinstance(given, list | dict) and depth < DEEPEST:
        yield from _as_object(given)
        inner = given if isinstance(given, list) else [given[key] for key in given if key != "name"]
        for each in inner:
            yield from _anywhere(each, depth + 1)
