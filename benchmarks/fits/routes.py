"""The simulated Penobscot's base model, beside JAGS; and the geese by maximum likelihood."""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from apps.demo.layout import TIMEZONE
from apps.demo.penobscot import simulate
from apps.demo.penobscot_sheets import write_sheets
from apps.demo.tamarack import MAIN_ROUTE, TWIN
from apps.survival.engine.fitting import fit
from apps.survival.fits.ready_made import read_histories
from benchmarks.fits.hidden_states import CHAINS, ITERATIONS, JagsRun, run_jags
from benchmarks.fits.ml import REPEATS, timed
from benchmarks.fits.speed import DATA, Bench

PAPER_ITERATIONS = 33_000
GEESE = DATA / "reference" / "geese_multistate" / "histories.csv"
GEESE_SPEC = {"method": "ml", "survival": "~ state", "detection": "~ 1", "route": "~ 0 + state:to_state"}
BATCHES = 3  # of each chain, whose means give the error of a short run's mean
MOST_ERRORS_APART = 5


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        penobscot(Path(name))
    geese()


def penobscot(folder: Path) -> None:
    study, bench = simulate(), Bench(folder)
    write_sheets(study, folder / "sheets")
    bench.smoltweb("load", "penobscot", folder / "sheets", "--timezone", TIMEZONE)
    # `speed` measures compiling. Here the usual caches serve, and a short fit fills them.
    del bench.environment["NUMBA_CACHE_DIR"], bench.environment["PYTENSOR_FLAGS"]
    bench.fit("Warming up", {"survival": "~ 1", "detection": "~ 1", "chains": 2, "draws": 10}, "penobscot")
    run = bench.fit(
        "Base model (targets: 60 s, 1,000 MB)", {"preset": "stich", "as_published": True}, "penobscot"
    )
    print(
        tabulate(
            bench.rows[1:], ["", "s", "CPU s", "peak MB", "draws", "min ESS", "converged"], floatfmt=".1f"
        )
    )
    try:
        jags = run_jags(study.fit_data(), folder)
    except (OSError, RuntimeError):
        print("JAGS did not run, so there is no comparison. It needs R, JAGS and rjags.")
        return
    chain = jags.seconds * PAPER_ITERATIONS
    print(
        f"JAGS: {1000 * jags.seconds:.0f} ms an iteration over {CHAINS} chains of {ITERATIONS}, scaled to "
        f"{chain:,.0f} s for a chain of {PAPER_ITERATIONS:,}, without compiling.\n"
        f"The base model is {CHAINS * chain / run.seconds:.0f} times sooner than {CHAINS} chains in turn "
        f"(target: 70), and {chain / run.seconds:.0f} times sooner than with a core for each."
    )
    compare(json.loads(run.output), jags)


def compare(result: dict[str, Any], jags: JagsRun) -> None:
    """Posterior means, against the error that the shortness of the two runs explains."""
    ours = {
        (row["quantity"], row.get("from") or row["line"]): row
        for row in result["estimates"]
        if row.get("to") != TWIN and row["by"] in ({}, {"tag_model": "V9"})
        if (row["quantity"], row.get("to")) != ("route", MAIN_ROUTE)
    }
    rows = [ours[key] for key in jags.draws]
    means, sds = (np.array([row[name] for row in rows]) for name in ("mean", "se"))
    draws = np.array([each.reshape(CHAINS * BATCHES, -1) for each in jags.draws.values()])
    apart = np.abs(draws.mean(axis=(1, 2)) - means)
    batch_variance = draws.mean(axis=2).var(axis=1, ddof=1)
    noise = np.maximum(batch_variance, sds**2 / draws.shape[2]) / (CHAINS * BATCHES)  # independent at best
    errors = apart / np.sqrt(noise + sds**2 / result["diagnostics"]["min_ess_bulk"])
    ratios = draws.std(axis=(1, 2)) / sds
    print(
        f"Over {len(rows)} survivals, detections and the route share, the means differ by at most "
        f"{apart.max():.4f}, {(apart / sds).max():.2f} posterior standard deviations and {errors.max():.1f} "
        f"Monte Carlo errors. JAGS's deviations are {ratios.min():.2f} to {ratios.max():.2f} of ours."
    )
    if errors.max() > MOST_ERRORS_APART:
        raise RuntimeError(f"JAGS disagrees on {list(jags.draws)[errors.argmax()]}.")


def geese() -> None:
    if not GEESE.exists():
        print("The geese were not found. Set SMOLTWEB_TEST_DATA.")
        return
    data = read_histories(GEESE.read_bytes())
    fit(replace(data), GEESE_SPEC)
    # A copy has nothing of what an earlier fit worked out.
    seconds, outcome = timed(lambda: fit(replace(data), GEESE_SPEC), REPEATS)
    print(
        f"Geese by maximum likelihood, in the engine with warm caches: {seconds:.2f} CPU s (target: 1), "
        f"-2lnL {outcome.result['fit']['neg2lnl']:.2f}."
    )
