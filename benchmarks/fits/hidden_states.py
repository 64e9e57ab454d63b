"""The simulated Penobscot's base model in JAGS: its river as occasions and branches, and a short run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from apps.demo.tamarack import FORK, LINES, MAIN_ROUTE, REACHES, SIDE_ROUTE, TWIN, leaving
from apps.survival.engine.design.data import HEARD, FitData
from benchmarks.measuring import measure

HERE = Path(__file__).parent
CHAINS, ITERATIONS = 3, 90
ADAPT = 70  # JAGS's slice samplers are tuned only after 50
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


def _inputs(data: FitData) -> tuple[dict[str, Any], dict[str, Any]]:
    """Occasions count back from the twin. The two branches have as many lines."""
    occasions = max(len(_way(animal.release_site, MAIN_ROUTE)) for animal in data.animals)
    line_of, survival_of = np.ones((2, len(data.animals), occasions, 2))
    y = np.zeros((len(data.animals), occasions))
    alive, alive_start = np.full((2, *y.shape), np.nan)
    side, released = np.full((2, len(y)), np.nan)
    for index, animal in enumerate(data.animals):
        heard = {line for line, mark in zip(data.lines, animal.history, strict=True) if mark == HEARD}
        ways = [_way(animal.release_site, branch) for branch in (MAIN_ROUTE, SIDE_ROUTE)]
        first = occasions - len(ways[0])
        for branch, way in enumerate(ways):
            line_of[index, first + 1 :, branch] = [list(LINES).index(line) + 1 for line in way[1:]]
            survival_of[index, first + 1 : -1, branch] = [SURVIVALS.index(place) + 1 for place in way[:-2]]
        possible = [branch for branch, way in enumerate(ways) if heard <= set(way)]
        side[index], released[index] = possible[0] if len(possible) == 1 else np.nan, first + 1
        y[index, first + 1 :] = [line in heard for line in ways[possible[0]][1:]]
        last = max([first, *np.flatnonzero(y[index])])
        alive[index, first : last + 1], alive_start[index, last + 1 :] = 1, 0
    discharge = np.array([animal.covariates["discharge_to_last_detection"] for animal in data.animals])
    known = {
        **{"fish": len(y), "occasions": occasions, "lines": len(LINES), "survivals": len(SURVIVALS)},
        **{"line_of": line_of, "survival_of": survival_of, "released": released},
        **{"y": y, "alive": alive[:, :-1], "side": side},
        "v9": [0.5 if animal.covariates["tag_model"] == "V9" else -0.5 for animal in data.animals],
        "discharge": (discharge - discharge.mean()) / discharge.std(ddof=1),
    }
    return known, {
        "alive": alive_start[:, :-1],
        "side": np.where(np.isnan(side), 0, np.nan),
        "reach_logit": [3] * len(SURVIVALS),
        "line_logit": [1] * len(LINES),
    }


def _in_r(values: Mapping[str, Any]) -> str:
    def array(value: np.ndarray) -> str:
        numbers = f"c({', '.join(map(repr, value.ravel('F').tolist())).replace('nan', 'NA')})"
        return f"array({numbers}, c{value.shape})" if value.ndim > 1 else numbers

    return (
        "list("
        + ",\n".join(f"{name} = {array(np.array(each, float))}" for name, each in values.items())
        + ")"
    )
