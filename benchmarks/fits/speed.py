"""Whole `smoltweb fit` commands, beside JAGS on the same machine in the same run."""

import json
import os
import statistics
import sys
import tempfile
from pathlib import Path
from typing import Any

from tabulate import tabulate

from benchmarks.fits import gulf
from benchmarks.measuring import Measured, measure

HERE = Path(__file__).parent
DATA = Path(os.environ.get("SMOLTWEB_TEST_DATA") or HERE.parents[2] / "shared" / "data")

PAPER_ITERATIONS, TIMED_ITERATIONS = 60_000, 400
# Too slow to measure here: from two chains of 60,000 iterations on the reference histories.
JAGS_ESS_PER_ITERATION = 0.97 / 1000
SEEDS = (1, 2, 3, 4, 5)


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = {
            "SMOLTWEB_HOME": str(folder / "home"),
            "DATABASE_URL": "",
            "NUMBA_CACHE_DIR": str(folder / "numba"),  # empty, so the first fit is cold
            "PYTENSOR_FLAGS": f"base_compiledir={folder / 'pytensor'}",
        }
        self.jags_seconds = float("nan")  # an iteration
        self.rows: list[list[object]] = []

    def smoltweb(self, *arguments: object) -> Measured:
        return measure([sys.executable, "-m", "smoltweb", *arguments], **self.environment)

    def fit(self, label: str, spec: dict[str, Any], *source: object, beside_jags: bool = False) -> Measured:
        (self.folder / "spec.json").write_text(json.dumps(spec))
        run = self.smoltweb("fit", *source, "--spec", self.folder / "spec.json", "--json")
        checks = json.loads(run.output)["diagnostics"]
        row = [
            label,
            run.seconds,
            run.cpu_seconds,
            round(run.peak_mb),
            checks["draws"],
            checks["min_ess_bulk"],
            checks["converged"],
        ]
        if beside_jags:
            row.append(self.jags_seconds * PAPER_ITERATIONS / run.seconds)
            row.append(
                checks["min_ess_bulk"] / run.cpu_seconds / (JAGS_ESS_PER_ITERATION / self.jags_seconds)
            )
        self.rows.append(row)
        print(f"{label}: {run.seconds:.1f} s", file=sys.stderr)
        return run

    def simulated(self, seed: int, fish_per_cohort: int = 60) -> Path:
        path = self.folder / f"gulf-{seed}-{fish_per_cohort}.csv"
        gulf.write_histories(path, seed, fish_per_cohort)
        return path

    def time_jags(self, histories: Path) -> None:
        arguments = [HERE / "gulf.jags", histories, 100, TIMED_ITERATIONS, 1, self.folder / "jags.csv"]
        try:
            run = measure(["Rscript", HERE / "run_gulf.R", *arguments])
        except (OSError, RuntimeError):
            print("JAGS did not run, so there is no comparison. It needs R, JAGS and rjags.")
            return
        self.jags_seconds = float(run.output.split()[-1]) / TIMED_ITERATIONS
        print(
            f"JAGS: {1000 * self.jags_seconds:.1f} ms an iteration over {TIMED_ITERATIONS}, scaled to "
            f"{self.jags_seconds * PAPER_ITERATIONS:,.0f} s for one chain of {PAPER_ITERATIONS:,}. "
            f"Its ESS per iteration ({JAGS_ESS_PER_ITERATION:g}) is taken from a long run, not measured here."
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name))
        reference = DATA / "reference"
        histories = reference / "simulated_gulf" / "histories.csv" if DATA.is_dir() else bench.simulated(0)
        bench.time_jags(histories)
        cold = bench.fit("Gulf, first fit after an install", gulf.SPEC, "--histories", histories)
        warm = [
            bench.fit(
                f"Gulf, seed {seed}", gulf.SPEC | {"seed": seed}, "--histories", histories, beside_jags=True
            )
            for seed in SEEDS
        ]
        others = [
            bench.fit(
                f"Another simulated Gulf ({seed})",
                gulf.SPEC,
                "--histories",
                bench.simulated(seed),
                beside_jags=True,
            )
            for seed in SEEDS
        ]
        tenfold = bench.fit(
            "The first of those with ten times the fish", gulf.SPEC, "--histories", bench.simulated(1, 600)
        )
        if DATA.is_dir():
            bench.smoltweb(
                "load", "bush", DATA / "studies" / "river_bush_2014", "--timezone", "Europe/London"
            )
            bench.fit("River Bush 2014, default model", {}, "bush")
            for label, folder, length in (
                ("Penobscot", "penobscot_atlantic_salmon", "fl"),
                ("Sacramento", "sacramento_chinook_multiyear", "fork_length_mm"),
            ):
                spec = {"survival": f"~ reach + {length} + (1 | reach:year)", "missing": "drop"}
                bench.fit(
                    f"{label}, years and length", spec, "--histories", reference / folder / "histories.csv"
                )
        else:
            print(f"There are no test data at {DATA}, so the real studies are left out.")

    headers = ["", "s", "CPU s", "peak MB", "draws", "min ESS", "converged", "× sooner", "× ESS/CPU s"]
    print(tabulate(bench.rows, headers, floatfmt=".1f"))
    for label, runs in (("the seeds", warm), ("the other simulations", others)):
        median = statistics.median(run.seconds for run in runs)
        sooner = bench.jags_seconds * PAPER_ITERATIONS / median
        print(f"Median over {label}: {median:.1f} s, {sooner:.0f} times sooner.")
    print(f"Compiling adds {cold.seconds - warm[0].seconds:.0f} s to the first fit.")
    print(f"Ten times the fish takes {tenfold.seconds / others[0].seconds:.1f} times as long.")
