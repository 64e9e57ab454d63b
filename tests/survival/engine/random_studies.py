"""Random small studies and specifications, and a likelihood that shares no code with the engine's."""

from itertools import product

import numpy as np

from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import ReachRecord

RIVERS = (
    [("R", "A"), ("A", "B"), ("B", "C"), ("C", "D")],
    [("R", "A"), ("S", "B"), ("A", "C"), ("B", "C"), ("C", "D")],
    [("R", "A"), ("S", "A"), ("A", "B"), ("B", "C")],
)
SURVIVAL = (
    "~ 0 + reach",
    "~ reach + length + origin",
    "~ 1 + since_release + (1 | reach:year)",
    "~ flood + length:origin + (0 + length | year)",
)
DETECTION = ("~ 0 + line", "~ line + length", "~ origin + (1 | gr(line:year, by = line))")


def way_of(data, animal):
    """The reaches below an animal's release."""
    onward, place, way = {reach.start: reach for reach in data.reaches}, animal.release_site, []
    while place in onward:
        way.append(onward[place])
        place = way[-1].end
    return way


def random_study(random, fish=14, silent=0.2):
    """The first fish is heard everywhere. Others may enter at any line."""
    pairs = RIVERS[random.integers(len(RIVERS))]
    lines = tuple(dict.fromkeys(end for _, end in pairs))
    reaches = tuple(
        ReachRecord(*pair, km=random.uniform(0.2, 9), covariates={"flood": random.normal()}) for pair in pairs
    )
    chances = [silent, (1 - silent) / 2, (1 - silent) / 2]
    animals = [
        Animal(
            name=str(index),
            release_site=str(random.choice([start for start, _ in pairs])) if index else "R",
            history="".join(random.choice(list(".01"), len(lines), p=chances)) if index else "1" * len(lines),
            covariates={
                "length": float(random.integers(-2, 3)) / 2,
                "origin": str(random.choice(["hatchery", "wild"])),
                "year": str(random.choice(["2020", "2021"])),
            },
            freq=int(random.integers(1, 5)),
        )
        for index in range(fish)
    ]
    return FitData(lines, reaches, tuple(animals))


def random_spec(random):
    survival = [{"formula": str(random.choice(SURVIVAL))}]
    detection = [{"formula": str(random.choice(DETECTION))}]
    if random.random() < 0.5:
        survival.append({"where": {"to": "C"}, "fixed": float(random.choice([0.7, 1]))})
    if random.random() < 0.5:
        detection.append({"where": {"line": "A"}, "fixed": 0.6})
    return {"survival": survival, "detection": detection, "per_km": bool(random.random() < 0.4)}


def value_of(name, animal, reach, passed):
    own = {"reach": f"{reach.start} to {reach.end}", "to": reach.end, "line": reach.end}
    return (animal.covariates | reach.covariates | own | {"since_release": passed})[name]


def design_row(model, component, animal, reach, passed):
    """A fixed value or None, and the design row, from the names of the model's columns alone."""
    facts, design = (animal, reach, passed), model.designs[component]
    values = np.zeros(model.size)
    for block in design.coverage.blocks:
        matches = all(value_of(name, *facts) in levels for name, levels in block.where.items())
        if block.fixed is not None and matches:
            return block.fixed, values
    for part in design.parts:
        slope = np.prod([value_of(node.value, *facts) for node in part.coded.slopes])
        for levels, column in part.columns.items():
            if all(value_of(name, *facts) == level for name, level in part.coded.by(levels).items()):
                values[model.columns[component][column]] = slope
    return None, values


def chances_of(model, animal, coefficients):
    """Survival and detection along an animal's way."""

    def chance(component, reach, passed):
        fixed, values = design_row(model, component, animal, reach, passed)
        return 1 / (1 + np.exp(-values @ coefficients)) if fixed is None else fixed

    way = way_of(model.data, animal)
    powers = [reach.km if model.spec.per_km else 1 for reach in way]
    return (
        [chance("survival", reach, index) ** powers[index] for index, reach in enumerate(way)],
        [chance("detection", reach, index + 1) for index, reach in enumerate(way)],
    )


def marks_of(data, animal):
    return [animal.history[data.lines.index(reach.end)] for reach in way_of(data, animal)]


def sum_over_hidden_states(marks, survival, detection):
    total = 0.0
    for states in product((0, 1), repeat=len(marks)):
        chance, before = 1.0, 1
        for alive, mark, phi, p in zip(states, marks, survival, detection, strict=True):
            chance = chance * (before * phi if alive else 1 - before * phi)
            chance = chance * {"1": alive * p, "0": 1 - alive * p, ".": 1}[mark]
            before = alive
        total = total + chance
    return total
