"""A season fitted by JAGS, with flow on the day of entry and fork length: a peer for speed, and an oracle."""

import contextlib
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from benchmarks.fits.seasons import FLOW, FLOW_SD, LENGTH, LENGTH_SD, RECEIVERS, Simulated
from benchmarks.measuring import Measured, measure

MODEL = Path(__file__).with_name("passages.jags")
WATCHED = ("level", "mu", "sigma", "of_flow", "of_length")
PILOT, LEAST_WARMUP = 80, 60  # iterations; JAGS's slice samplers are tuned only after 50


@dataclass(frozen=True)
class PeerRun:
    measured: Measured  # of one chain, with its compiling and warm-up
    draws: dict[str, np.ndarray]  # cohort survival by line, and the effects of `flow` and `length`


def iterations_in(simulated: Simulated, folder: Path, seconds: float) -> int:
    """How many would take this long, by two short runs."""
    short, longer = (_run(simulated, folder, warmup, 1).cpu_seconds for warmup in (0, PILOT))
    return max(2 * LEAST_WARMUP, int((seconds - short) * PILOT / max(longer - short, 0.01)))


def run_jags(simulated: Simulated, folder: Path, iterations: int) -> PeerRun:
    warmup = max(LEAST_WARMUP, iterations // 5)
    measured = _run(simulated, folder, warmup, iterations - warmup)
    values = np.loadtxt(folder / "CODAchain1.txt")[:, 1]
    columns: dict[str, list[np.ndarray]] = {name: [] for name in WATCHED}
    for name, first, last in map(str.split, (folder / "CODAindex.txt").read_text().splitlines()):
        columns[name.split("[")[0]].append(values[int(first) - 1 : int(last)])
    draws = {name: np.column_stack(each) for name, each in columns.items()}
    survival = _cohort_survival(_inputs(simulated)[0], draws)
    effects = {"flow": draws["of_flow"][:, 0], "length": draws["of_length"][:, 0]}
    return PeerRun(measured, dict(zip(simulated.data.lines[:-1], survival.T, strict=False)) | effects)


def _run(simulated: Simulated, folder: Path, warmup: int, kept: int) -> Measured:
    known, start = _inputs(simulated)
    (folder / "data.R").write_text(_dump(known))
    (folder / "start.R").write_text(
        _dump(start) + '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    )
    shutil.copy(MODEL, folder)
    script = [f"model in {MODEL.name}", "data in data.R", "compile", "parameters in start.R", "initialize"]
    script += [f"adapt {warmup}", *(f"monitor {name}" for name in WATCHED), f"update {kept}", "coda *"]
    (folder / "script").write_text("\n".join(script) + "\nexit\n")
    with contextlib.chdir(folder):
        return measure(["jags", "script"])


def _inputs(simulated: Simulated) -> tuple[dict[str, Any], dict[str, Any]]:
    """Times are days since the first of the flows. Lines start and stop at midnight."""
    data, season = simulated.data, simulated.season
    if season.fork or season.second_site or season.years > 1 or not data.tag_tests:
        raise ValueError(
            "The JAGS model is for one year's fish from one site on a chain, with a tag-life test."
        )
    origin, days = (min(simulated.flow) - date(1970, 1, 1)).days, np.arange(len(simulated.flow) + 1)
    listening = np.zeros((len(days), len(data.lines)))
    for column, line in zip(listening.T, data.lines, strict=True):
        for spell in data.listening[line]:
            column[(spell.start <= origin + days) & (origin + days < spell.end)] = spell.receivers / RECEIVERS
    flow = np.array(list(simulated.flow.values()))
    release = np.array([each.release_time for each in data.animals], float) - origin
    since = np.array(
        [[0, *(each.arrivals.get(line, np.nan) for line in data.lines)] for each in data.animals]
    )
    heard, heard_before = np.isfinite(since[:, 1:]), np.isfinite(since[:, :-1])
    tables = {"heard": heard, "missed": ~heard, "timed": heard & heard_before, "found": heard & ~heard_before}
    last = (heard * np.arange(1, len(data.lines) + 1)).max(axis=1)
    passed = np.where(np.arange(len(data.lines)) < last[:, None], 1, np.nan)
    travel, log_life = np.diff(since), np.log([each.life_days for each in data.tag_tests])
    known = {
        **{"fish": len(last), "lines": len(data.lines), "tests": len(log_life), "n_days": len(days)},
        **{name: np.argwhere(table) + 1 for name, table in tables.items()},
        **{f"n_{name}": table.sum() for name, table in tables.items()},
        **{name: np.zeros(tables["found"].sum()) for name in ("no_error", "no_count")},
        **{"days": days, "listening": listening, "flow": (np.append(flow, flow[-1]) - FLOW) / FLOW_SD},
        **{"last": last, "lived": passed, "y": passed * heard, "unheard": np.ones(len(last))},
        "log_life": log_life,
        "release": release,
        "activation": release - [each.tag_age for each in data.animals],
        "removed": [each.removed for each in data.animals],
        "size": (np.array([each.covariates["fork_length_mm"] for each in data.animals]) - LENGTH) / LENGTH_SD,
        "arrival": (release[:, None] + since[:, 1:])[heard],
        "travel": travel[tables["timed"]],
    }
    medians, ones = np.nanmedian(travel, axis=0), np.ones(len(data.lines))
    start = {"level": ones, "p": 0.7 * ones, "mu": np.log(medians), "sigma": 0.6 * ones}
    start |= {"life": np.median(log_life), "steepness": 15, "of_flow": 0, "of_length": 0}
    return known, start | {"unknown": np.log(_filled(since, medians))[~heard]}


def _filled(since: np.ndarray, medians: np.ndarray) -> np.ndarray:
    """Travel times to start from: the time between two detections is shared as the medians are."""
    usual = np.append(0, np.cumsum(medians))
    between = np.diff([np.interp(usual, usual[np.isfinite(row)], row[np.isfinite(row)]) for row in since])
    return np.where(between > 0, between, medians)


def _dump(values: Mapping[str, Any]) -> str:
    """In the form of R's `dump`, which JAGS reads."""

    def written(array: np.ndarray) -> str:
        numbers = f"c({', '.join(map(repr, array.ravel('F').tolist())).replace('nan', 'NA')})"
        return f"structure({numbers}, .Dim = c{array.shape})" if array.ndim > 1 else numbers

    return "".join(f'"{name}" <- {written(np.array(each, float))}\n' for name, each in values.items())


def _cohort_survival(known: dict[str, Any], draws: dict[str, np.ndarray]) -> np.ndarray:
    """Draws by lines. Every draw has the same normal scores, so that they add no noise between draws."""
    release, size = (
        np.resize(known[name], known["fish"] * (1 + 5000 // known["fish"])) for name in ("release", "size")
    )
    scores, found = np.random.default_rng(0).normal(size=(len(release), known["lines"])), []
    for level, mu, sigma, of_flow, of_length in zip(*(draws[name] for name in WATCHED), strict=True):
        travel = np.exp(mu + sigma * scores)
        entry = release[:, None] + np.cumsum(travel, axis=1) - travel
        flow = known["flow"][np.minimum(entry, known["days"][-1]).astype(int)]
        found.append(expit(level + of_flow * flow + of_length * size[:, None]).cumprod(axis=1).mean(axis=0))
    return np.array(found)
