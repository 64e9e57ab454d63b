"""Whole `smoltweb fit` commands on a season with gaps and dying tags, beside the plain fit and JAGS."""

import json
import shutil
import sys
import tempfile
from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from benchmarks.fits.seasons import DISCHARGE, FLOOD, FLOW_SD, LENGTH_SD, SEASONS, SITE, Simulated, simulate
from benchmarks.measuring import Measured, measure
from benchmarks.timing.files import write_files
from benchmarks.timing.peer import iterations_in, run_jags

SEASON = replace(SEASONS["tag test"], outages=(FLOOD,), flow_on_survival=0.4, length_on_survival=0.3)
WITH_FLOW = {"survival": f"~ 0 + reach + {DISCHARGE} + fork_length_mm"}
EFFECTS = {DISCHARGE: ("flow", FLOW_SD), "fork_length_mm": ("length", LENGTH_SD)}
STUDY, METHODS = "season", ("ml", "bayes")


class Bench:
    def __init__(self, folder: Path, simulated: Simulated) -> None:
        self.folder = folder
        run = self.smoltweb("load", STUDY, write_files(simulated, folder / "files"), "--timezone", "UTC")
        print(f"Loading {len(simulated.data.animals):,} simulated fish took {run.seconds:.1f} s.", flush=True)

    def smoltweb(self, *arguments: object) -> Measured:
        command = [sys.executable, "-m", "smoltweb", *arguments]
        return measure(command, SMOLTWEB_HOME=str(self.folder / "home"), DATABASE_URL="")

    def fit(self, spec: dict[str, Any]) -> tuple[Measured, dict[str, Any]]:
        (self.folder / "spec.json").write_text(json.dumps(spec))
        run = self.smoltweb("fit", STUDY, "--spec", self.folder / "spec.json", "--json")
        print(f"{json.dumps(spec)}: {run.seconds:.1f} s", file=sys.stderr)
        return run, json.loads(run.output)


def beside_plain(bench: Bench, methods: Sequence[str]) -> dict[str, tuple[Measured, dict[str, Any]]]:
    """Gives each method's fit with flow and length."""
    rows, with_flow = [], {}
    for method in methods:
        for spec in ({}, WITH_FLOW):  # not timed: they screen the visits, and may compile
            bench.fit({"method": method, "seed": 99, **spec})
        specs: dict[str, dict[str, Any]] = {
            "plain": {"timing": False},
            "default": {},
            "flow and length": WITH_FLOW,
        }
        fits = {label: bench.fit({"method": method, **spec}) for label, spec in specs.items()}
        plain, with_flow[method] = fits["plain"][0], fits["flow and length"]
        for label, (run, result) in fits.items():
            ratios = run.seconds / plain.seconds, run.cpu_seconds / plain.cpu_seconds
            facts = result.get("timing", {}).get("used", False), result["diagnostics"]["converged"]
            rows.append([method, label, run.seconds, run.cpu_seconds, round(run.peak_mb), *ratios, *facts])
    headers = ["", "", "s", "CPU s", "peak MB", "× plain", "× its CPU", "times used", "converged"]
    print(tabulate(rows, headers, floatfmt=".1f"), flush=True)
    return with_flow


def _shared(result: dict[str, Any]) -> dict[str, tuple[dict[str, Any], float]]:
    """The rows that JAGS gives too, under its names, with what brings them to its units."""
    found = {row["to"]: (row, 1.0) for row in result["estimates"] if row["quantity"] == "cohort_survival"}
    for row in result["coefficients"]:
        if row["term"] in EFFECTS:
            name, unit = EFFECTS[row["term"]]
            found[name] = row, unit
    return found


def _interval(numbers: Sequence[float | None], unit: float = 1) -> str:
    return "{:.3f} ({:.3f} to {:.3f})".format(*unit * np.array(numbers, float))


def beside_jags(
    simulated: Simulated, folder: Path, fits: dict[str, tuple[Measured, dict[str, Any]]], seconds: float
) -> None:
    import arviz  # it takes seconds to import

    iterations = iterations_in(simulated, folder, seconds)
    peer, season = run_jags(simulated, folder, iterations), simulated.season
    truth = {
        line: simulated.truth["cohort_survival", SITE, line, frozenset()] for line in simulated.data.lines
    }
    truth |= {"flow": season.flow_on_survival, "length": season.length_on_survival}
    ours = {method: _shared(result) for method, (_, result) in fits.items()}
    rows = []
    for name, draws in peer.draws.items():
        cells = (
            _interval([row["estimate"], row["lower"], row["upper"]], unit)
            for row, unit in (each[name] for each in ours.values())
        )
        rows.append([name, truth[name], _interval(np.quantile(draws, [0.5, 0.025, 0.975]).tolist()), *cells])
    print("\nSurvival from release to each line, and the effects of a standard deviation:")
    print(tabulate(rows, ["", "truth", "JAGS", *ours], floatfmt=".3f"))

    runs = {
        f"JAGS, {iterations:,} iterations": (
            peer.measured,
            [arviz.ess(each[None]) for each in peer.draws.values()],
        )
    }
    if "bayes" in fits:
        sizes = [ours["bayes"][name][0].get("ess_bulk") for name in peer.draws]
        runs["smoltweb"] = fits["bayes"][0], [each for each in sizes if each]
    rows = [
        [label, run.seconds, run.cpu_seconds, round(run.peak_mb), min(sizes), min(sizes) / run.cpu_seconds]
        for label, (run, sizes) in runs.items()
    ]
    print("\nThe least ESS is among those. JAGS has one chain, and is told that travel times are log-normal.")
    print(tabulate(rows, ["", "s", "CPU s", "peak MB", "least ESS", "for a CPU s"], floatfmt=".2f"))


def main(arguments: Sequence[str] = ()) -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--fish", type=int, default=SEASON.fish)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument(
        "--jags-seconds", type=float, default=180, help="About how long JAGS runs; 0 for not."
    )
    chosen = parser.parse_args(arguments)
    simulated = simulate(replace(SEASON, fish=chosen.fish), seed=1)
    with tempfile.TemporaryDirectory() as name:
        fits = beside_plain(Bench(Path(name), simulated), chosen.methods)
        if not shutil.which("jags"):
            print("JAGS is not installed, so there is no comparison.")
        elif chosen.jags_seconds:
            beside_jags(simulated, Path(name), fits, chosen.jags_seconds)


if __name__ == "__main__":
    main(sys.argv[1:])
