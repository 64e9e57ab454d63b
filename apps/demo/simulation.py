"""Simulate a study: its sheets, its receivers' downloads, and the truth. No Django."""

from dataclasses import dataclass
from pathlib import Path
from random import Random

from apps.demo import noise, predators
from apps.demo.gulf import GULF
from apps.demo.layout import Layout
from apps.demo.records import SimulatedStudy
from apps.demo.smolts import clean_study
from apps.demo.truth import Truth

SEED = 2019


@dataclass(frozen=True)
class Mishaps:
    """None of them changes which smolts live, or where a living smolt is truly heard."""

    false_hits: float = 0  # the share of smolts whose code is falsely heard once
    lone_hits: float = 0  # the share of heard passages that are one ping; at most a half
    dead_tags: float = 0  # of smolts that die uneaten within reach of a line, the share that lie at it
    eaten: float = 0  # of smolts that die in an estuary, the share whose tag swims on in a predator
    sensors: float = 0  # the share of smolts' tags that have a predation sensor
    predators: int = 0  # tagged in each year


CLEAN = Mishaps()


def simulate(folder: Path, seed: int = SEED, layout: Layout = GULF, mishaps: Mishaps = CLEAN) -> Truth:
    """Write the study's files into the folder. One seed always gives the same bytes."""
    study = simulated_study(seed, layout, mishaps)
    study.write(folder)
    return study.truth


def simulated_study(seed: int, layout: Layout, mishaps: Mishaps) -> SimulatedStudy:
    """Each mishap has a random stream of its own, so the same smolts can be studied with it and without."""
    if (mishaps.eaten or mishaps.predators) and not layout.grounds:
        raise ValueError("Predators need a layout with grounds, such as the estuary.")
    study = clean_study(layout, Random(seed))
    noise.add_lone_hits(study, mishaps.lone_hits, Random(f"{seed} lone hits"))
    predators.add_sensors(study, mishaps.sensors, Random(f"{seed} sensors"))
    predators.add_meals(study, mishaps.eaten, Random(f"{seed} meals"))
    predators.add_predators(study, mishaps.predators, Random(f"{seed} predators"))
    noise.add_dead_tags(study, mishaps.dead_tags, Random(f"{seed} dead tags"))
    noise.add_false_hits(study, mishaps.false_hits, Random(f"{seed} false hits"))
    return study
