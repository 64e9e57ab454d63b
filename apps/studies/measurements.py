"""A fish's length and mass, and the burden of its tag. No Django here."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

HEAVY_BURDEN = 0.07  # tag mass over fish mass: the limit of Brown et al. (2010) for juvenile Chinook salmon
FEWEST_PEERS = 5
SHORTEST_TAGGED_MM = 50
USUAL_CONDITION = 1.0


class Size(NamedTuple):
    length_mm: float | None
    mass_g: float | None


def mass_at_condition_one(length_mm: float) -> float:
    return max((length_mm / 10) ** 3 / 100, 1e-9)


def condition(size: Size) -> float | None:
    """Fulton's condition factor is 100 times grams over centimetres cubed."""
    return size.mass_g / mass_at_condition_one(size.length_mm) if size.length_mm and size.mass_g else None


def doubts_about(fish: Size, tag_mass_g: float | None, peers: Sequence[Size]) -> list[str]:
    """Whether to tag it at all, which is no slip. `peers` are the study's other fish of the species."""
    mass = fish.mass_g
    if not mass and fish.length_mm and fish.length_mm >= SHORTEST_TAGGED_MM:
        known = list(filter(None, map(condition, peers)))
        usual = median(known) if len(known) >= FEWEST_PEERS else USUAL_CONDITION
        mass = usual * mass_at_condition_one(fish.length_mm)
    if not (tag_mass_g and mass and round(tag_mass_g / mass, 3) > HEAVY_BURDEN):
        return []
    weight = f"{mass:g} g" if fish.mass_g else f"mass, about {mass:.1f} g by its length"
    return [
        f"Heavy tag burden: the {tag_mass_g:g} g tag is {tag_mass_g / mass:.1%} of the fish's {weight}. "
        f"Above {HEAVY_BURDEN:.0%} it may affect survival."
    ]
