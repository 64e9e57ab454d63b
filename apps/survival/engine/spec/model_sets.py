"""Read the key `models`: the models of survival, detection and route that a set combines."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any

from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.ml_options import refuse_bayesian_block
from apps.survival.engine.spec.specification import COMPONENTS, ROUTE, parse_blocks
from apps.survival.engine.spec.values import read_list, read_object

MOST_MODELS = 64
LONGEST_NAME = 200

Blocks = list[Any]


@dataclass(frozen=True)
class Entry:
    name: str
    blocks: Blocks  # as a user writes them
    place: str  # where a mistake in it is to be found

    def plus(self, blocks: Blocks) -> "Entry":
        return replace(self, blocks=[*self.blocks, *(each for each in blocks if each not in self.blocks)])

    def written(self) -> dict[str, Any]:
        return {"name": self.name, "model": self.blocks}


Sides = dict[str, list[Entry]]


@dataclass(frozen=True)
class Asked:
    sides: Sides  # one for which the user gave no formula is absent. Route is a side only if it is listed.
    fixed: dict[str, Blocks]  # the specification's own fixed values, which hold in every model
    group: str | None
    only: str | None


def read_models(given: dict[str, Any]) -> Asked:
    models = read_object(given.get("models", {}), "models", (*COMPONENTS, ROUTE, "group", "only"))
    models = {key: value for key, value in models.items() if value is not None}
    for key in ("group", "only"):
        if not isinstance(models.get(key, ""), str):
            raise SpecError(f"models.{key}", "give one name, in quotes.")
    sides, fixed = {}, {}
    for side in (*COMPONENTS, ROUTE) if ROUTE in models else COMPONENTS:
        own = _as_blocks(given.get(side, []))
        fixed[side] = [each for each in own if _is_fixed(each) and isinstance(each.get("where", {}), dict)]
        has_formula = len(fixed[side]) < len(own)
        if side in models and has_formula:
            raise SpecError(
                side,
                f'"models" lists {side} too. Move this formula into that list: only fixed values can stay '
                "here, and they hold in every model.",
            )
        if side in models:
            sides[side] = _entries(models[side], f"models.{side}")
        elif has_formula:
            sides[side] = [Entry(_name(own), own, side)]
    return Asked(sides, fixed, models.get("group"), models.get("only"))


def require_few(sides: Sides) -> None:
    if (count := prod(map(len, sides.values()))) > MOST_MODELS:
        *first, last = (f"{len(entries)} for {side}" for side, entries in sides.items())
        kind = "models" if ROUTE in sides else "pairs"
        raise SpecError(
            "models",
            f"{', '.join(first)} and {last} make {count:,} {kind}, and "
            f"a set may have at most {MOST_MODELS}. Choose the detection model first, then compare survival.",
        )


def _entries(given: Any, place: str) -> list[Entry]:
    if not 0 < len(read_list(given, place)) <= MOST_MODELS:
        raise SpecError(place, f'list from 1 to {MOST_MODELS} formulas, as in ["~ 1", "~ year"].')
    entries: dict[str, Entry] = {}
    for index, each in enumerate(given):
        entry = _entry(each, f"{place}[{index}]")
        name = entry.name
        while name in entries:
            name += f" [{index}]"
        entries[name] = replace(entry, name=name)
    return list(entries.values())


def _entry(given: Any, place: str) -> Entry:
    name = None
    if isinstance(given, dict) and given.keys() & {"name", "model"}:
        name = read_object(given, place, ("name", "model")).get("name")
        if name is not None and not (isinstance(name, str) and name.strip() and len(name) <= LONGEST_NAME):
            raise SpecError(f"{place}.name", f"give text of 1 to {LONGEST_NAME} characters.")
        given, place = given.get("model"), f"{place}.model"
    for block in parse_blocks(given, place):
        refuse_bayesian_block(block.place, block.formula, bool(block.priors))
    return Entry(name or _name(_as_blocks(given)), _as_blocks(given), place)


def _as_blocks(given: Any) -> Blocks:
    return given if isinstance(given, list) else [given]


def _is_fixed(block: Any) -> bool:
    return isinstance(block, dict) and block.get("fixed") is not None


def _name(blocks: Blocks) -> str:
    def text(block: Any) -> str:
        if _is_fixed(block):
            return f"fixed {block['fixed']:g}"
        return " ".join((block if isinstance(block, str) else block.get("formula") or "default").split())

    return ("; ".join(map(text, blocks)) or "default")[: LONGEST_NAME - 10].strip()
