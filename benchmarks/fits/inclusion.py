"""Inclusion probabilities beside Gibbs variable selection in JAGS, on simulated fish."""

import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from tabulate import tabulate

from apps.survival.engine.bayes.inclusion.slabs import NARROW
from apps.survival.engine.fitting import fit
from benchmarks.fits.inclusion_cases import CASES, LAST_DETECTION, LINES, Case

HERE = Path(__file__).parent
ITERATIONS = 40_000
BATCHES = 20


def main() -> None:
    for name, make in CASES.items():
        case, start = make(), time.perf_counter()
        rows = fit(case.data, case.spec).result["inclusion"]
        print(
            f"\n{name}: {len(case.data.animals)} fish; the whole fit took {time.perf_counter() - start:.0f} s"
        )
        with ThreadPoolExecutor(2) as threads:
            flat, narrow = threads.map(partial(gibbs, case), (True, False))
        table = [
            [
                f"{row['term']} on {row['on']}",
                *(
                    f"{chance:.3f} ± {error:.3f}"
                    for chance, error in (
                        (row["flat"], row["flat_mcse"]),
                        flat[row["on"], row["term"]],
                        (row["narrow"], row["narrow_mcse"]),
                        narrow[row["on"], row["term"]],
                    )
                ),
            ]
            for row in rows
        ]
        print(tabulate(table, ["term", "flat", "JAGS", "narrow", "JAGS"]), flush=True)


def gibbs(case: Case, is_flat: bool) -> dict[tuple[str, str], tuple[float, float]]:
    """Each term's share of the iterations, and its error by batch means."""
    with tempfile.TemporaryDirectory() as folder:
        data, draws = Path(folder) / "data.R", Path(folder) / "gamma.csv"
        data.write_text("".join(f'"{name}" <- {_in_r(value)}\n' for name, value in _jags_data(case).items()))
        arguments = [HERE / "inclusion.R", HERE / "inclusion.jags", data, int(is_flat), ITERATIONS, 1, draws]
        subprocess.run(["Rscript", *map(str, arguments)], check=True)
        gamma = np.loadtxt(draws, delimiter=",", skiprows=1)
    batches = np.array([each.mean(axis=0) for each in np.array_split(gamma, BATCHES)])
    found = zip(gamma.mean(axis=0), batches.std(axis=0, ddof=1) / np.sqrt(BATCHES), strict=True)
    return dict(zip(case.columns, found, strict=True))


def _jags_data(case: Case) -> dict[str, object]:
    """Fish with the same covariates are one release, and are counted together."""
    heard = np.array([list(map(int, animal.history)) for animal in case.data.animals])
    alive = np.cumsum(heard[:, ::-1], axis=1)[:, ::-1] > 0
    years = np.array([int(str(animal.covariates["year"])) for animal in case.data.animals])
    of_fish = np.column_stack([years, *(each - each.mean() for each in case.columns.values())])
    distinct, release = np.unique(of_fish, axis=0, return_inverse=True)
    members, columns = np.eye(len(distinct))[release].T, distinct[:, 1:]
    in_year = distinct[:, :1] == np.unique(years)
    on_survival = np.array([on == "survival" for on, _ in case.columns])
    # Years are centred on their covariates, without which JAGS hardly moves between the models.
    of_year = (in_year / in_year.sum(axis=0)).T @ columns * on_survival
    return {
        "releases": len(distinct),
        "lines": len(LINES),
        "years": len(of_year),
        "terms": len(on_survival),
        "km": case.km,
        "km_survived": members @ alive @ case.km,
        "heard": members @ heard[:, :-1].sum(axis=1),
        "missed": members @ (alive - heard)[:, :-1].sum(axis=1),
        "lost": members @ (alive.sum(axis=1)[:, None] == np.arange(len(LINES))),
        "in_year": in_year,
        "of_year": of_year,
        "x_phi": columns * on_survival - in_year @ of_year,
        "x_p": columns * ~on_survival,
        "last_p": LAST_DETECTION,
        "narrow_sd": NARROW.arguments[1],
    }


def _in_r(value: object) -> str:
    array = np.asarray(value, dtype=float)
    numbers = "c(" + ", ".join(map(repr, array.ravel(order="F").tolist())) + ")"
    return f"structure({numbers}, .Dim = c{array.shape})" if array.ndim == 2 else numbers
