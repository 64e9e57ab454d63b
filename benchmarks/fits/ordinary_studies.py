"""Simulated studies with the features of ordinary ones, alone and mixed, and their true survival.

Nothing here is drawn from the model's priors. A cohort's truth is that of the run from which its fish came:
the mean over all the days on which a batch might have been released.
"""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise, product

import numpy as np
from scipy.special import expit, logit

from apps.survival.engine import Animal, FitData
from apps.tracks.rules.records import ReachRecord

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
Cohort = frozenset[tuple[str, str]]
Truth = dict[tuple[str, str, str, Cohort], float]  # by quantity, from, to and cohort


@dataclass(frozen=True)
class Features:
    """Effects and their standard deviations are on the logit scale."""

    reaches: int = 5
    fish: int = 300  # of each cohort
    survival: float = 1.8  # of a typical reach
    years: int = 1
    year_sd: float = 0.0  # shared along the river
    rivers: tuple[float, ...] = (0.0,)  # on survival, in reaches that they share
    rivers_heard: tuple[float, ...] = (0.0, 0.0)  # on detection
    species: tuple[float, ...] = (0.0,)
    tags_heard: tuple[float, ...] = (0.0,)
    batches: int = 1
    batch_sd: float = 0.0
    handling: float = 0.0  # if any, half of the fish are released at line B, and this share dies at first
    lethal_branch: tuple[float, ...] = ()  # the share of each year's fish that takes it
    dam_at_fork: bool = False  # and a free channel beside it
    shoal: int = 1  # fish that share one history


FEATURES = {
    "plain": Features(),
    "few fish": Features(reaches=8, fish=25, survival=2.3, years=3, year_sd=0.3),
    "years": Features(reaches=15, fish=80, survival=2.8, years=10, year_sd=0.7),
    "rivers": Features(reaches=12, fish=60, survival=2.9, years=6, year_sd=0.2, rivers=(0.7, -0.7)),
    "species": Features(species=(0.8, -1.0)),
    "tag models": Features(fish=600, tags_heard=(-1.8, 1.0)),
    "rivers heard": Features(rivers=(0.0, 0.0), rivers_heard=(1.0, -1.0)),
    "batches": Features(fish=600, batches=6, batch_sd=0.7),
    "handling": Features(fish=600, survival=2.9, handling=0.25),
    "routes": Features(years=3, survival=2.9, lethal_branch=(0.1, 0.1, 0.7)),
    "dam at a fork": Features(fish=600, survival=2.9, dam_at_fork=True),
    "shoals": Features(fish=600, shoal=5),
}


def mixed(random: np.random.Generator) -> Features:
    """Each feature but shoals, with a chance of one in two or three."""
    features = Features(reaches=int(random.choice([4, 6, 9])), fish=int(random.choice([80, 200, 500])))
    features = replace(features, survival=float(logit(0.45 ** (1 / features.reaches))))
    if random.random() < 1 / 2:
        features = replace(features, years=3, year_sd=random.uniform(0.2, 0.7))
    if random.random() < 1 / 3:
        features = replace(features, rivers=(0.5, -0.5), rivers_heard=(0.6, -0.6))
    if random.random() < 1 / 3:
        features = replace(features, species=(0.5, -0.7))
    if random.random() < 1 / 2:
        features = replace(features, tags_heard=(-1.2, 0.8))
    if random.random() < 1 / 2:
        features = replace(features, batches=5, batch_sd=random.uniform(0.2, 0.7))
    if random.random() < 1 / 3:
        features = replace(features, handling=0.2)
    elif random.random() < 1 / 3:
        features = replace(features, lethal_branch=tuple(random.uniform(0.1, 0.7, features.years)))
    return features


def simulate(features: Features, random: np.random.Generator) -> tuple[FitData, Truth]:
    reaches = _river(features)
    lines = tuple(dict.fromkeys(reach.end for reach in reaches))
    typical = features.survival + random.normal(0, 0.4, len(reaches))
    for index, reach in enumerate(reaches):
        if reach.start == "B" and reach.end in ("X", "Y"):
            dammed = logit(0.6 if reach.end == "Y" else 0.98)
            typical[index] = dammed if features.dam_at_fork else features.survival
        if reach.start == "Y" and features.lethal_branch:
            typical[index] = logit(0.55)
    heard = 1.2 + random.normal(0, 0.4, len(lines))
    animals: list[Animal] = []
    truth: Truth = {}
    for year in range(features.years):
        wobble = 0.2 if features.years > 1 else 0  # of each place, from year to year
        of_lines = heard + random.normal(0, wobble, len(lines))
        for river, species in product(range(len(features.rivers)), range(len(features.species))):
            levels = {"year": (str(2020 + year), features.years)}
            levels["river"] = "AB"[river], len(features.rivers)
            levels["species"] = ("salmon", "trout")[species], len(features.species)
            by = {name: level for name, (level, count) in levels.items() if count > 1}
            lives = typical + features.rivers[river] + features.species[species]
            lives += random.normal(0, features.year_sd) + random.normal(0, wobble, len(reaches))
            lives[[reach.end == "Y" for reach in reaches]] = lives[_first_route(features, reaches)]
            share = features.lethal_branch[year] if features.lethal_branch else 0.4
            cohort = _Cohort(features, reaches, lines, lives, of_lines + features.rivers_heard[river], share)
            animals += cohort.release(by, 2020 + year, random)
            truth |= {(*key, frozenset(by.items())): value for key, value in cohort.truth().items()}
    return FitData(lines, reaches, tuple(animals)), truth


def _first_route(features: Features, reaches: tuple[ReachRecord, ...]) -> list[bool]:
    """The reach whose survival the second route's first reach has: its own only if it is a dam."""
    return [reach.end == ("Y" if features.dam_at_fork else "X") for reach in reaches]


def _river(features: Features) -> tuple[ReachRecord, ...]:
    """A chain from R. A fork parts it at B, through X and Y, to meet again at C."""
    pairs = list(pairwise("RABCDEFGHIJKLMNO"[: features.reaches + 1]))
    if features.lethal_branch or features.dam_at_fork:
        pairs[2:3] = [("B", "X"), ("B", "Y"), ("X", "X2"), ("Y", "Y2"), ("X2", "C"), ("Y2", "C")]

    def kind(end: str) -> dict[str, str | float]:
        return {"reach_type": "dam" if end == "Y" and features.dam_at_fork else "free_flowing"}

    return tuple(ReachRecord(start, end, covariates=kind(end)) for start, end in pairs)


@dataclass(frozen=True)
class _Cohort:
    features: Features
    reaches: tuple[ReachRecord, ...]
    lines: tuple[str, ...]
    lives: np.ndarray  # logits, by reach
    heard: np.ndarray  # by line
    share: float  # that takes the route through Y

    @property
    def sites(self) -> tuple[str, ...]:
        return ("R", "B") if self.features.handling else ("R",)

    def _survival(self, index: int, site: str, shift: float | np.ndarray) -> np.ndarray:
        handled = self.features.handling if self.reaches[index].start == site else 0
        return expit(self.lives[index] + shift) * (1 - handled)

    def release(self, by: dict[str, str], year: int, random: np.random.Generator) -> list[Animal]:
        features, animals = self.features, []
        count = features.fish // (len(self.sites) * features.batches * features.shoal)
        for site, batch in product(self.sites, range(features.batches)):
            shift, tags = (
                random.normal(0, features.batch_sd),
                random.integers(len(features.tags_heard), size=count),
            )
            by_y, alive = random.random(count) < self.share, {site: np.ones(count, bool)}
            for index, reach in enumerate(self.reaches):
                going = alive.get(reach.start, np.zeros(count, bool))
                if reach.end in ("X", "Y"):
                    going = going & (by_y == (reach.end == "Y"))
                arrives = going & (random.random(count) < self._survival(index, site, shift))
                alive[reach.end] = alive.get(reach.end, False) | arrives
            chances = expit(self.heard + np.take(features.tags_heard, tags)[:, None])
            passing = np.column_stack([alive[line] & (line != site) for line in self.lines])
            marks = np.where(passing & (random.random(chances.shape) < chances), "1", "0")
            for (history, tag), fish in Counter(zip(map("".join, marks), tags.tolist(), strict=True)).items():
                covariates: dict[str, str | float] = {**by, "tag_model": ("V5", "V7")[tag]}
                name, day = f"{by} {site} {batch} {history} {tag}", f"{year}-05-{batch + 1:02}"
                animals.append(Animal(name, site, history, covariates, fish * features.shoal, released=day))
        return animals

    def truth(self) -> dict[tuple[str, str, str], float]:
        shifts, found = self.features.batch_sd * NODES, {}
        for index, reach in enumerate(self.reaches):
            found["survival", reach.start, reach.end] = self._survival(index, "R", shifts)
        for site in self.sites:
            alive = {site: np.ones(len(NODES))}
            for index, reach in enumerate(self.reaches):
                if reach.start in alive:
                    route = {"X": 1 - self.share, "Y": self.share}.get(reach.end, 1)
                    arrives = alive[reach.start] * route * self._survival(index, site, shifts)
                    alive[reach.end] = alive.get(reach.end, 0) + arrives
            found |= {("cohort_survival", site, line): chance for line, chance in alive.items()}
        return {key: float(np.average(chances, weights=WEIGHTS)) for key, chances in found.items()}
