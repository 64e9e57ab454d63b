"""Random rivers that fork, and their histories by brute force: every path, and every way to be heard."""

from collections import Counter, defaultdict
from itertools import product

import numpy as np

from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import ReachRecord

ISLAND = [("R", "A"), ("A", "B"), ("A", "C"), ("B", "D"), ("C", "D"), ("D", "E")]
LONG_ISLAND = [
    ("R", "A"),
    ("A", "B"),
    ("A", "C"),
    ("B", "B2"),
    ("C", "C2"),
    ("B2", "D"),
    ("C2", "D"),
    ("D", "E"),
]


def paths(reaches, place):
    """Each is a list of reaches, to the end of the river."""
    onward = [reach for reach in reaches if reach[0] == place]
    return [[reach, *rest] for reach in onward for rest in paths(reaches, reach[1])] or [[]]


def history_chances(reaches, site, survival, route, detection):
    """By the set of lines that hear the fish. The chances are by reach, or by line."""
    found = defaultdict(float)
    for path in paths(reaches, site):
        chosen = np.prod([route.get(reach, 1) for reach in path])
        for passed in range(len(path) + 1):
            fate = np.prod([survival[reach] for reach in path[:passed]])
            fate *= 1 - survival[path[passed]] if passed < len(path) else 1
            lines = [reach[1] for reach in path[:passed]]
            for hits in product((False, True), repeat=passed):
                pairs = list(zip(lines, hits, strict=True))
                hearing = np.prod([detection[line] if hit else 1 - detection[line] for line, hit in pairs])
                found[frozenset(line for line, hit in pairs if hit)] += chosen * fate * hearing
    return found


def lines_of(reaches):
    return tuple(dict.fromkeys(reach[1] for reach in reaches))


def animals_of(reaches, site, counts, silent=(), **covariates):
    def marks(heard):
        return "".join("." if line in silent else "01"[line in heard] for line in lines_of(reaches))

    return [
        Animal(f"{site} {marks(heard)} {covariates}", site, marks(heard), covariates, count)
        for heard, count in counts.items()
        if count
    ]


def expected_fish(reaches, survival, route, detection, fish=1_000_000, site="R", **covariates):
    """So many, in their exact proportions, that a fit must give the truth back."""
    chances = history_chances(reaches, site, survival, route, detection)
    counts = {heard: round(fish * chance) for heard, chance in chances.items()}
    return animals_of(reaches, site, counts, **covariates)


def study(reaches, animals, km=None, **more):
    records = tuple(ReachRecord(*reach, (km or {}).get(reach)) for reach in reaches)
    return FitData(lines_of(reaches), records, tuple(animals), **more)


def random_river(random):
    """With tributaries, forks of two and three, channels with no line, and perhaps several mouths."""
    lines = [f"L{index}" for index in range(random.integers(4, 8))]
    reaches = {("R", "L0"), ("L0", "L1"), ("L0", "L2"), ("T", lines[random.integers(1, len(lines))])}
    for index in range(2, len(lines)):
        reaches |= {
            (lines[above], lines[index]) for above in random.integers(0, index, random.integers(1, 3))
        }
    if random.random() < 0.3:
        reaches.add(("R", "L2"))
    return sorted(reaches, key=lambda reach: (reach[1], reach[0]))


def random_fish(random, reaches, count=40):
    animals = []
    for index in range(count):
        site = ["R", "R", "T", "L0", "L1"][random.integers(5)]
        silent = [line for line in lines_of(reaches) if random.random() < 0.15]
        path = (ways := paths(reaches, site))[random.integers(len(ways))]
        alive = path[: random.integers(len(path) + 2)]
        heard = frozenset(end for _, end in alive if random.random() < 0.5)
        covariates = {"x": round(random.normal(), 1), "kind": "ab"[index % 2]}
        animals += animals_of(
            reaches, site, Counter({heard: int(random.integers(1, 4))}), silent, **covariates
        )
    return animals


def chances_of(model, fish, coefficients):
    """One fish's survival, route and detection, from its design rows alone."""
    steps, rows, reaches = model.steps, model.rows, model.data.reaches
    survival, odds, fixed, detection = {}, {}, {}, {}
    logits = rows.matrix @ coefficients
    plain = np.where(np.isnan(rows.fixed), 1 / (1 + np.exp(-logits)), rows.fixed) ** rows.km
    for step in np.flatnonzero(steps.fish == fish):
        reach = reaches[steps.reach[step]]
        key, row = (reach.start, reach.end), model.row_of_step["route"][step]
        survival[key] = plain[model.row_of_step["survival"][step]]
        detection[reach.end] = plain[model.row_of_step["detection"][step]]
        if row >= 0 and np.isnan(rows.fixed[row]):
            odds[key] = np.exp(logits[row])
        elif row >= 0:
            fixed[key] = rows.fixed[row]

    def at_fork(values, start):
        return sum(value for key, value in values.items() if key[0] == start)

    route = {key: own / at_fork(odds, key[0]) * (1 - at_fork(fixed, key[0])) for key, own in odds.items()}
    return survival, route | fixed, detection


def heard_lines(data, animal):
    return frozenset(line for line, mark in zip(data.lines, animal.history, strict=True) if mark == "1")


def uniform(reaches, value):
    return dict.fromkeys(reaches, value)
