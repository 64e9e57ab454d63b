"""Draws that remember what they rest on, and the rows and words that an answer makes of them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from apps.survival.engine.estimands.summaries import NO_NUMBERS, OUTLINE, quantiles, summarise
from smoltweb.common.text import listed

Row = dict[str, Any]

SHRUNK = (
    "In this model the difference is only a random effect, which is pulled towards zero: the true one may "
    'lie well beyond the interval. To measure it, put "{}" in the survival formula.'
)


@dataclass(frozen=True)
class Drawn:
    """Arithmetic is draw by draw. Whatever is made from a value with a `reason` has none but that reason."""

    draws: np.ndarray = field(default_factory=lambda: np.full(1, np.nan))  # one value, if it is fixed
    reason: str = ""
    borrowed: bool = False
    provisional: bool = False

    @property
    def is_fixed(self) -> bool:
        return not self.reason and self.draws.size == 1

    def _with(self, other: "Drawn | float", operation: Callable[[Any, Any], np.ndarray]) -> "Drawn":
        other = other if isinstance(other, Drawn) else Drawn(np.full(1, other))
        if reason := self.reason or other.reason:
            return Drawn(reason=reason)
        return Drawn(
            operation(self.draws, other.draws),
            borrowed=self.borrowed or other.borrowed,
            provisional=self.provisional or other.provisional,
        )

    def __add__(self, other: "Drawn") -> "Drawn":
        return self._with(other, np.add)

    def __sub__(self, other: "Drawn") -> "Drawn":
        return self._with(other, np.subtract)

    def __mul__(self, other: "Drawn | float") -> "Drawn":
        return self._with(other, np.multiply)

    def __pow__(self, power: float) -> "Drawn":
        return self._with(power, np.power)

    def unless(self, reason: str) -> "Drawn":
        return Drawn(reason=reason) if reason and not self.reason else self


class Mean:
    """A weighted mean, kept as a running sum so that only one set of draws is in hand."""

    def __init__(self) -> None:
        self.total, self.weight = Drawn(np.zeros(1)), 0.0

    def add(self, value: Drawn, weight: float) -> None:
        self.total, self.weight = self.total + value * weight, self.weight + weight

    def value(self, if_empty: str = "There is nothing to average.") -> Drawn:
        return self.total * (1 / self.weight) if self.weight else replace(self.total, reason=if_empty)


def mean_of(weighted: Iterable[tuple[Drawn, float]], if_empty: str = "There is nothing to average.") -> Drawn:
    mean = Mean()
    for value, weight in weighted:
        mean.add(value, weight)
    return mean.value(if_empty)


def row_of(value: Drawn, heading: Row, is_difference: bool = False) -> Row:
    row = {"by": {}, **heading}
    if value.reason:
        return {**row, **NO_NUMBERS, "status": "not_estimable", "reason": value.reason}
    ordered = np.sort(np.resize(value.draws, max(value.draws.size, 2)))
    row |= summarise(ordered)
    row["status"] = "fixed" if value.is_fixed else "borrowed" if value.borrowed else "estimated"
    if value.provisional:
        row["provisional"] = True
    if is_difference:
        row["p_positive"] = round(float((ordered > 0).mean()), 5)
    return row | {"outline": [float(f"{each:.6g}") for each in quantiles(ordered, OUTLINE).tolist()]}


def shrunk(answer: Row, term: str) -> Row:
    """An answer whose differences lean on the other reaches and years, and whose sentence says so."""
    rows = [
        row | {"status": "borrowed"} if "p_positive" in row and row["status"] == "estimated" else row
        for row in answer["rows"]
    ]
    return answer | {"rows": rows, "sentence": f"{answer['sentence']} {SHRUNK.format(term)}"}


def in_words(row: Row, digits: int = 3) -> str:
    """As in "0.120 (95% interval 0.080 to 0.160; borrowed)"."""
    if row["estimate"] is None:
        return "not estimable"
    if row["status"] == "fixed":
        return f"{row['estimate']:z.{digits}f} (fixed)"
    flags = ["borrowed"] if row["status"] == "borrowed" else []
    if "provisional" in row:
        flags.append("provisional")
    interval = f"95% interval {row['lower']:z.{digits}f} to {row['upper']:z.{digits}f}"
    return f"{row['estimate']:z.{digits}f} ({'; '.join([interval, *flags])})"


def chance_in_words(chance: float) -> str:
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


class Notes:
    """Remarks, each made once, with all that it applies to in the place of its "{}"."""

    def __init__(self) -> None:
        self._about: dict[tuple[str, str], list[str]] = {}

    def add(self, remark: str, about: object = "", then: str = "") -> None:
        """Users' names go in `about` and `then`, where a brace means nothing."""
        self._about.setdefault((remark, then), []).append(str(about))

    def written(self) -> list[str]:
        return [
            f"{remark.format(listed(about, most=7))} {then}".strip()
            for (remark, then), about in self._about.items()
        ]
