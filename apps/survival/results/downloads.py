"""A result as CSV, for the API and the command."""

from collections.abc import Iterator, Mapping

from apps.survival.engine import Estimate, Result
from smoltweb.common.spreadsheets import csv_lines

BEFORE = ("id", "quantity", "from", "to", "line")
AFTER = (
    *("estimate", "mean", "se", "lower", "upper", "cv", "status", "predictive", "provisional"),
    *("km", "days", "rhat", "ess_bulk", "reason"),
)
COUNTS = ("fish_entered", "fish_arrived")
FLAGS = ("predictive", "provisional", "shared")
ADJUSTED = {f"adjusted_{key}": key for key in ("estimate", "lower", "upper", "eaten", "fish")}
BOOTSTRAP = {f"bootstrap_{key}": key for key in ("estimate", "se", "lower", "upper")}
MODEL_COLUMNS = ("name", "neg2lnl", "parameters", "deviance", "aicc", "qaicc", "delta", "weight", "same_as")


def estimates_csv(result: Result) -> Iterator[str]:
    estimates = result["estimates"]
    categories = list(dict.fromkeys(name for row in estimates for name in row["by"]))
    adjusted = ADJUSTED if any("adjusted" in row for row in estimates) else {}
    after = (*AFTER, "interval") if result["method"] == "ml" else AFTER
    rates: dict[int, Mapping[str, object]] = {row["id"]: row for row in result.get("rates", ())}
    resampled = BOOTSTRAP if rates else {}
    # Last, and only where a river forks, so that no other column moves.
    of_forks = [name for name in ("via", "shared") if any(name in row for row in estimates)]
    counts = [name for name in COUNTS if any(name in row for row in estimates)]
    last = (*after, *adjusted, *resampled, *of_forks, *counts)
    header = [f"by_{name}" if name in (*BEFORE, *last) else name for name in categories]

    def cells(row: Estimate) -> list[object]:
        own = {**row, **{name: str(bool(row.get(name))).lower() for name in FLAGS}}
        return [
            *map(own.get, BEFORE),
            *map(row["by"].get, categories),
            *map(own.get, after),
            *map(row.get("adjusted", {}).get, adjusted.values()),
            *map(rates.get(row["id"], {}).get, resampled.values()),
            *map(own.get, [*of_forks, *counts]),
        ]

    return csv_lines([*BEFORE, *header, *last], map(cells, estimates))


def models_csv(result: Result) -> Iterator[str]:
    """A single model is a set of one."""
    alone = {**result["fit"], "name": "", "delta": 0, "weight": 1, **result["diagnostics"]}
    models: list[Mapping[str, object]] = [*result.get("models", ())] or [alone]
    rows = (
        [*map(each.get, MODEL_COLUMNS), result["fit"]["c_hat"], str(each["converged"]).lower()]
        for each in models
    )
    return csv_lines([*MODEL_COLUMNS, "c_hat", "converged"], rows)
