"""The simulated Penobscot's base model in JAGS: its river as occasions and states, and a short run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import polars as pl

from apps.reports.demo.tamarack import FORK, LINES, MAIN_ROUTE, REACHES, SIDE_ROUTE, TWIN, leaving
from apps.survival.engine.data import HEARD, Animal, FitData
from benchmarks.measuring import measure

HERE = Path(__file__).parent
CHAINS, ITERATIONS = 3, 24
ADAPT = 55  # JAGS's slice samplers are tuned only after 50
MAIN, TRIBUTARY, SIDE, DEAD = 1, 2, 3, 4  # JAGS counts from 1
SURVIVALS = list(dict.fromkeys(reach.start for reach in REACHES if reach.end != TWIN))  # a fork has one


@dataclass(frozen=True)
class JagsRun:
    seconds: float  # for one iteration of one chain
    draws: dict[tuple[str, str], np.ndarray]  # chains by draws, by quantity and the place it starts from


def run_jags(data: FitData, folder: Path) -> JagsRun:
    known, start = _inputs(data)
    (folder / "inputs.R").write_text(f"data <- {_in_r(known)}\nstart <- {_in_r(start)}\n")
    arguments = [HERE / "penobscot.jags", folder / "inputs.R", CHAINS, ADAPT, ITERATIONS, folder / "jags.csv"]
    run = measure(["Rscript", HERE / "run_penobscot.R", *arguments])
    table = pl.read_csv(folder / "jags.csv", infer_schema_length=None)
    columns = {
        **{("survival", place): f"phi[{number}]" for number, place in enumerate(SURVIVALS, 1)},
        **{("detection", line): f"p_v9[{number}]" for number, line in enumerate(LINES, 1)},
        ("route", FORK): "psi",
    }
    draws = {key: table[name].to_numpy().reshape(CHAINS, -1) for key, name in columns.items()}
    return JagsRun(float(run.output.split()[-1]) / CHAINS / ITERATIONS, draws)


def _way(place: str, branch: str) -> list[str]:
    onward = [reach.end for reach in leaving(place)]
    return [place, *(_way(branch if place == FORK else onward[0], branch) if onward else [])]


def _grid() -> dict[str, tuple[int, int]]:
    """Each place's state, and its occasion from 0. The tributaries are equally long, as the branches are."""
    ways = {
        SIDE: _way("Loon Lake", SIDE_ROUTE),
        TRIBUTARY: _way("Beaver Brook", MAIN_ROUTE),
        MAIN: _way("Loon Lake", MAIN_ROUTE),  # last, so that it keeps the places that it shares
    }
    return {place: (state, occasion) for state, way in ways.items() for occasion, place in enumerate(way)}


def _inputs(data: FitData) -> tuple[dict[str, Any], dict[str, Any]]:
    grid, random = _grid(), Random(1)
    occasions = grid[TWIN][1] + 1
    line_of = np.full((4, occasions), len(LINES) + 1)
    survival_of = np.full((4, occasions - 2), len(SURVIVALS) + 1)
    goes, turns = np.zeros((2, 4, occasions - 2, 3))
    for number, line in enumerate(LINES):
        state, occasion = grid[line]
        line_of[state - 1, occasion] = number + 1
    for reach in (each for each in REACHES if each.end != TWIN):
        (state, occasion), to = grid[reach.start], grid[reach.end][0]
        survival_of[state - 1, occasion] = SURVIVALS.index(reach.start) + 1
        goes[state - 1, occasion, to - 1] = reach.end != SIDE_ROUTE
        turns[state - 1, occasion, to - 1] = {MAIN_ROUTE: -1, SIDE_ROUTE: 1}.get(reach.end, 0)

    y = np.full((len(data.animals), occasions), DEAD)
    z, z_start = np.full((2, *y.shape), np.nan)
    for index, animal in enumerate(data.animals):
        heard = [line for line, mark in zip(data.lines, animal.history, strict=True) if mark == HEARD]
        way = _possible_way(animal, heard, random)
        last = max(grid[place][1] for place in (way[0], *heard))
        for place in way:
            state, occasion = grid[place]
            if place in (way[0], *heard):
                y[index, occasion] = z[index, occasion] = state
            else:
                z_start[index, occasion] = state if occasion < last else DEAD
    discharge = np.array([animal.covariates["discharge_to_last_detection"] for animal in data.animals])
    released = np.array([grid[animal.release_site][1] + 1 for animal in data.animals])
    known = {
        **{"fish": len(y), "occasions": occasions, "lines": len(LINES), "survivals": len(SURVIVALS)},
        **{"line_of": line_of, "survival_of": survival_of, "goes": goes, "turns": turns},
        **{
            "states": [MAIN, TRIBUTARY, SIDE, DEAD],
            "unheard": [0, 0, 0, 1],
            "y": y,
            "z": z[:, :-1],
            "released": released,
        },
        "v9": [0.5 if animal.covariates["tag_model"] == "V9" else -0.5 for animal in data.animals],
        "discharge": (discharge - discharge.mean()) / discharge.std(ddof=1),
    }
    return known, {
        "z": z_start[:, :-1],
        "reach_logit": [3] * len(SURVIVALS),
        "line_logit": [1] * len(LINES) + [np.nan],
    }


def _possible_way(animal: Animal, heard: list[str], random: Random) -> list[str]:
    """JAGS changes one state at a time, so a fish missed all down a branch stays on the one it starts on."""
    ways = [_way(animal.release_site, branch) for branch in (MAIN_ROUTE, SIDE_ROUTE)]
    possible = [way for way in ways if set(heard) <= set(way)]
    return possible[-1] if random.random() < 0.2 else possible[0]


def _in_r(values: Mapping[str, Any]) -> str:
    def array(value: np.ndarray) -> str:
        numbers = f"c({', '.join(map(repr, value.ravel('F').tolist())).replace('nan', 'NA')})"
        return f"array({numbers}, c{value.shape})" if value.ndim > 1 else numbers

    return (
        "list("
        + ",\n".join(f"{name} = {array(np.array(each, float))}" for name, each in values.items())
        + ")"
    )
