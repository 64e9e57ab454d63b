"""Lengths, masses and tag lives that are off by a unit or a factor of ten. No Django here.

To be unlike the rest is not enough, since adults are tagged beside smolts. As with positions, a slip shows
itself when correcting it brings the value home.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from statistics import median

from apps.studies.measurements import (
    FEWEST_PEERS,
    SHORTEST_TAGGED_MM,
    USUAL_CONDITION,
    Size,
    condition,
    mass_at_condition_one,
)
from apps.studies.plausibility.slips import Level, Slip

RARE = 0.1
FEWEST_ALIKE = 2
LONGEST_SMOLT_MM, LONGEST_SALMON_MM, LONGEST_FISH_MM = 400, 1300, 7000
CONDITION_MARGIN = 2.5  # either side of the species' median
SALMON_CONDITIONS, EEL_CONDITIONS, FISH_CONDITIONS = (0.4, 2.5), (0.05, 0.6), (0.12, 6.0)
ANY_CONDITIONS = (0.05, 30.0)  # from lampreys to crabs
USUAL_LIVES_DAYS = (5, 5500)  # the largest tags are rated for ten years or a little more

_SALMON = re.compile(r"(?i)salmo|oncorhynchus|salvelinus|trout|smolt|chinook|coho|sockeye|steelhead")
_EEL = re.compile(r"(?i)\beels?\b|anguill|conger|lamprey|petromyzon|lampetra|entosphenus")
_TENFOLD = {0.1: "has a digit too many", 10: "has lost a digit"}
_LENGTH_UNITS = _TENFOLD | {10: "is in centimetres", 25.4: "is in inches", 1000: "is in metres"}
_MASS_UNITS = _TENFOLD | {1000: "is in kilograms", 0.001: "is in milligrams"}
_LIFE_UNITS = _TENFOLD | {1 / 24: "is in hours", 365: "is in years"}


class Amounts:
    """Values of one kind, among which is the one that is checked. Those within `margin` times are alike."""

    def __init__(self, values: Iterable[float | None], margin: float) -> None:
        self.values, self.margin = sorted(filter(None, values)), margin

    def alike(self, value: float) -> int:
        return bisect_right(self.values, value * self.margin) - bisect_left(self.values, value / self.margin)

    def is_rare(self, value: float) -> bool:
        return self.alike(value) <= max(1, RARE * len(self.values))

    def remedy(self, value: float, units: dict[float, str]) -> str:
        """The correction that would make it like most others, if there is one."""
        factor = max(units, key=lambda factor: self.alike(value * factor))
        if self.alike(value * factor) < max(FEWEST_ALIKE, 2 * self.alike(value), len(self.values) / 4):
            return ""
        return f"If it {units[factor]}, type {round(value * factor, 1):g}."

    @property
    def middle(self) -> float:
        return self.values[len(self.values) // 2]


class Sizes:
    """The fish of one species. Tagged predators are a set of their own."""

    def __init__(self, sizes: Sequence[Size], species: str, are_predators: bool) -> None:
        self.lengths = Amounts((size.length_mm for size in sizes), 1.5)
        self.masses = Amounts((size.mass_g for size in sizes), 2.5)
        self.is_unnamed = not species
        self.longest, self.conditions = LONGEST_FISH_MM, FISH_CONDITIONS
        if _SALMON.search(species):
            self.longest = LONGEST_SMOLT_MM if "smolt" in species.lower() else LONGEST_SALMON_MM
            self.conditions = SALMON_CONDITIONS
        elif _EEL.search(species):
            self.conditions = EEL_CONDITIONS
        elif self.is_unnamed and not are_predators and self._may_be_smolts():
            self.longest = LONGEST_SALMON_MM
        self.condition = min(USUAL_CONDITION, self.conditions[1] / 3)
        known = list(filter(None, map(condition, sizes)))
        low, high = ANY_CONDITIONS if self.conditions == FISH_CONDITIONS else self.conditions
        if len(known) >= FEWEST_PEERS and low <= (usual := median(known)) <= high:
            self.condition, self.conditions = usual, (usual / CONDITION_MARGIN, usual * CONDITION_MARGIN)

    def _may_be_smolts(self) -> bool:
        """By the shortest quarter, so that one slip does not vouch for the next."""
        lengths = self.lengths.values
        return len(lengths) < FEWEST_PEERS or lengths[len(lengths) // 4] <= LONGEST_SMOLT_MM

    def slip(self, size: Size) -> Slip | None:
        length, mass = size
        if length and mass and self._is_in_proportion(size) and length >= SHORTEST_TAGGED_MM / 2:
            return None  # each bears the other out
        if length and (fault := self._of_length(length)):
            message = f"Unlikely length: {length:,g} mm, {fault}"
            return Slip("length", Level.UNUSUAL, "fork_length_mm", message, "mass_g")
        if length and mass:
            return self._of_proportion(length, mass)
        if mass and self.masses.is_rare(mass) and (remedy := self.masses.remedy(mass, _MASS_UNITS)):
            usual = f"the study's fish of this species are about {self.masses.middle:,g} g"
            return Slip(
                "mass", Level.UNUSUAL, "mass_g", f"Unlikely mass: {mass:,g} g, where {usual}. {remedy}"
            )
        return None

    def _is_in_proportion(self, size: Size) -> bool:
        factor, (low, high) = condition(size) or 0, self.conditions
        may_be_an_eel = self.is_unnamed and (size.length_mm or 0) > LONGEST_SMOLT_MM
        return low <= factor <= high or (may_be_an_eel and FISH_CONDITIONS[0] <= factor <= EEL_CONDITIONS[1])

    def _of_length(self, length: float) -> str:
        remedy, is_rare = self.lengths.remedy(length, _LENGTH_UNITS), self.lengths.is_rare(length)
        usual = f"where the study's fish of this species are about {self.lengths.middle:,g} mm."
        is_extreme = length < SHORTEST_TAGGED_MM or length > LONGEST_SALMON_MM
        if remedy and (is_rare or is_extreme):
            return f"{usual} {remedy}"
        if length < SHORTEST_TAGGED_MM:
            return f"which is too small to carry a tag. If it is in centimetres, type {length * 10:g}."
        if length > self.longest:
            return (
                f"where {self.longest:,} mm is very long. If it has a digit too many, type {length / 10:g}."
            )
        text = f"{length:.0f}"
        swapped = float(text[1] + text[0] + text[2:])
        is_alone = self.lengths.alike(length) == 1 and len(self.lengths.values) > FEWEST_PEERS
        if is_alone and 0.8 < swapped / self.lengths.middle < 1.25:
            return f"{usual} If two digits are swapped, type {swapped:g}."
        return ""

    def _of_proportion(self, length: float, mass: float) -> Slip:
        expected = self.condition * mass_at_condition_one(length)
        remedies = [
            f"If the {name} {words}, type {value * factor:g}."
            for name, value, units, power in (
                ("mass", mass, _MASS_UNITS, 1),
                ("length", length, {10: _LENGTH_UNITS[10]}, -3),
            )
            for factor, words in units.items()
            if 0.5 < mass * factor**power / expected < 2
        ]
        message = (
            f"Unlikely mass for its length: a fish of {length:,g} mm weighs about "
            f"{expected:,.{1 if expected >= 1 else 2}f} g, not {mass:,g} g. "
            f"{' '.join(remedies) or 'Check both.'}"
        )
        return Slip("condition_factor", Level.UNUSUAL, "mass_g", message, "fork_length_mm")


def life_slip(field: str, days: float, lives: Amounts, *, may_be_short: bool = False) -> Slip | None:
    """`lives` are those of its model. A tag in a test may truly fail on its first day."""
    shortest, longest = USUAL_LIVES_DAYS
    if may_be_short and days <= min(lives.middle, longest):
        return None
    if lives.is_rare(days) and (remedy := lives.remedy(days, _LIFE_UNITS)):
        fault = f"where the study's tags of this model last about {lives.middle:,g}. {remedy}"
    elif days > longest or (days < shortest and not may_be_short):
        fault = f"where {shortest} to {longest:,} is usual. Give it in days."
    else:
        return None
    return Slip("tag_life", Level.UNUSUAL, field, f"Unlikely tag life: {days:,g} days, {fault}")
