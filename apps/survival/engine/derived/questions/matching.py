"""Average two sides over the same kinds of fish, so that their difference is not one of mixture."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from apps.survival.engine.derived.questions.drawn import Drawn, Mean, Notes, mean_of
from apps.survival.engine.derived.questions.survey import By, with_kind


@dataclass(frozen=True)
class Member:
    by: By
    fish: float
    value: Callable[[], Drawn]
    year: int | None = None  # if given, years count equally, however many fish each has


def matched(sides: Sequence[list[Member]], apart: str, place: str, notes: Notes) -> list[Drawn]:
    """The mean of each side. `apart` is the variable in which they are meant to differ."""
    known: list[list[Member]] = [[] for _ in sides]
    unknown = [
        (each, own, each.value().reason) for side, own in zip(sides, known, strict=True) for each in side
    ]
    for member, own, reason in unknown:
        if not reason:
            own.append(member)
    if not all(known):
        return [Drawn(reason=next(reason for _, own, reason in unknown if not own))] * len(sides)
    for member, _, reason in unknown:
        if reason:
            notes.add("Left out of the means: {}.", with_kind(place, member.by), reason)

    alike = []
    for name in dict.fromkeys(name for side in known for each in side for name in each.by if name != apart):
        if set.intersection(*({each.by.get(name) for each in side} for side in known)):
            alike.append(name)
        else:
            notes.add(
                "In {}, the two sides also differ in", place, f"{name}, whose effect is in the difference."
            )
    strata: dict[tuple[str | None, ...], list[list[Member]]] = {}
    for index, side in enumerate(known):
        for each in side:
            strata.setdefault(tuple(map(each.by.get, alike)), [[] for _ in sides])[index].append(each)

    means = [Mean() for _ in sides]
    for levels, stratum in strata.items():
        if not all(stratum):
            kind = with_kind("", {name: level for name, level in zip(alike, levels, strict=True) if level})
            notes.add("Left out where only one side has such fish: {}.", f"“{kind}”")
            continue
        for mean, side in zip(means, stratum, strict=True):
            mean.add(_within(side), sum(each.fish for own in stratum for each in own))
    return [mean.value(f"In {place}, no fish of the two sides are otherwise alike.") for mean in means]


def _within(members: list[Member]) -> Drawn:
    of_year: Counter[int | None] = Counter()
    for each in members:
        of_year[each.year] += round(each.fish)
    return mean_of((each.value(), each.fish / of_year[each.year]) for each in members)
