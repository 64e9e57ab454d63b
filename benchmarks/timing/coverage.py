"""The default model's bias and coverage in seasons where lines and tags stop early, beside the plain fit."""

import contextlib
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
from tabulate import tabulate

from apps.survival.engine import Estimate, Result, fit
from benchmarks.fits.coverage import QUANTITIES
from benchmarks.fits.ordinary_studies import Cohort
from benchmarks.fits.seasons import FAMILIES, SEASONS
from benchmarks.timing.repeats import Case, options, repeated

ENOUGH_HEARD, NEARLY_ALL_HEARD = 2 / 3, 0.99
NUMBERS = dict.fromkeys(("truth", "estimate", "lower", "upper", "plain"), pl.Float64)
LEGEND = """\
`heard` is the share of passages that could be heard, at the worse end of the stretch; `all` is 99% or more.
The bias is that of the stretch where it is greatest, with its Monte Carlo error and the plain fit's there,
by maximum likelihood. `held` is the percentage of the 95% intervals given that hold the truth, and `least`
the same for the worst stretch. Few repeats exaggerate the worst. No model gives survival to the last line."""


def _rows(result: Result) -> dict[tuple[str, str, str, Cohort], Estimate]:
    return {
        (row["quantity"], row["from"], row["to"], frozenset(row["by"].items())): row
        for row in result["estimates"]
        if row["quantity"] in QUANTITIES and not row.get("predictive") and not row.get("via")
    }


def fit_one(case: Case, repeat: int) -> list[dict[str, Any]]:
    """A row for each estimate."""
    simulated, start = case.simulate(repeat), time.process_time()
    try:
        result = fit(simulated.data, {"method": case.method}).result
    except Exception as error:  # one fault must not cost a long run
        print(f"FAILED: {case}, repeat {repeat}: {error!r}", flush=True)
        return []
    about = {"season": case.name, "river": case.river, "family": case.season.family, "fish": case.season.fish}
    about |= {"method": case.method, "repeat": repeat, "cpu": time.process_time() - start}
    about["converged"] = result["diagnostics"]["converged"]
    plain = _rows(fit(simulated.data, {"method": "ml", "timing": False}).result)
    return [
        {
            **about,
            "quantity": quantity,
            "stretch": f"{above} to {line}",
            "audible": min(simulated.audible[line, cohort], simulated.audible.get((above, cohort), 1)),
            "truth": simulated.truth[key],
            **{"estimate": row["estimate"], "lower": row["lower"], "upper": row["upper"]},
            "plain": plain[key]["estimate"] if key in plain else None,
        }
        for key, row in _rows(result).items()
        for quantity, above, line, cohort in [key]
        if line != simulated.data.lines[-1]
    ]


def summary(rows: pl.DataFrame, by: Sequence[str] = ()) -> str:
    truth, groups = pl.col("truth"), [*by, "quantity", "heard"]
    rows = rows.with_columns(
        heard=pl.when(pl.col("audible") >= NEARLY_ALL_HEARD)
        .then(pl.lit("all"))
        .when(pl.col("audible") >= ENOUGH_HEARD)
        .then(pl.lit("2/3 or more"))
        .otherwise(pl.lit("under 2/3")),
        error=pl.col("estimate") - truth,
        held=100 * ((pl.col("lower") <= truth).cast(int) * (truth <= pl.col("upper")).cast(int)),
    )
    error = pl.col("error")
    stretches = rows.group_by(*groups, "stretch").agg(
        bias=error.mean(),
        mc_error=error.std() / error.count().sqrt(),
        plain=(pl.col("plain") - truth).mean(),
        least=pl.col("held").mean(),
        given=error.count(),
    )
    # A stretch that only now and then falls in a group would be its worst by chance.
    stretches = stretches.filter(pl.col("given") >= pl.col("given").max().over(groups) / 5).drop("given")
    worst = stretches.sort(pl.col("bias").abs(), "stretch", descending=True, nulls_last=True)
    worst = worst.group_by(groups).agg(pl.exclude("least").first(), pl.col("least").min())
    pooled = rows.group_by(groups).agg(
        pl.col("held").mean(),
        width=(pl.col("upper") - pl.col("lower")).mean(),
        withheld=100 * error.is_null().mean(),
        rows=pl.len(),
    )
    table = worst.join(pooled, on=groups).sort(groups)
    formats = [".0f" if name in ("held", "least", "withheld") else ".3f" for name in table.columns]
    return tabulate(table.rows(), table.columns, floatfmt=formats)


def main(arguments: Sequence[str] = ()) -> None:
    parser = options(__doc__, list(SEASONS), [3000, 500, 100], FAMILIES)
    parser.add_argument("--save", type=Path, help="A CSV file for every estimate, written as the run goes.")
    chosen, tables = parser.parse_args(arguments), []
    print(LEGEND)
    with contextlib.suppress(KeyboardInterrupt):
        for case, fits in repeated(fit_one, chosen, SEASONS):
            if not (done := [rows for rows in fits if rows]):
                continue
            tables.append(pl.DataFrame([row for rows in done for row in rows], schema_overrides=NUMBERS))
            converged, cpu = (sum(rows[0][key] for rows in done) for key in ("converged", "cpu"))
            print(f"\n{case}: {converged} of {len(fits)} converged, in {cpu / len(done):.1f} CPU s each")
            print(summary(tables[-1]), flush=True)
            if chosen.save:
                pl.concat(tables).write_csv(chosen.save)
    for by in (["season"], ["family"], ["fish"], []) if len(tables) > 1 else ():
        print(f"\n{summary(pl.concat(tables), ['method', *by])}")


if __name__ == "__main__":
    main(sys.argv[1:])
