"""Inclusion probabilities in words, for the page and the command alike."""

from apps.survival.results.ml_tables import Table, table
from apps.survival.results.tables import Row

HOW_TO_READ = (
    "Each number is the chance that the term belongs in the model, given the data. It was 0.5 beforehand, so "
    "a value near 1 speaks for the term, one near 0 against it, and one near 0.5 says little. A flat prior "
    "counts against small effects more than a narrow one does: trust a verdict on which the two agree."
)


def inclusion_table(result: Row) -> Table:
    rows = result.get("inclusion") or []
    names = [(row["on"], row["term"]) for row in rows]
    columns = {
        "on": ("On", ""),
        "term": ("Term", ""),
        **({"block": ("Block", "d")} if len(set(names)) < len(names) else {}),
        "flat": ("Flat prior", ".3f"),
        "narrow": ("Narrow prior", ".3f"),
        "error": ("Monte Carlo error", ".3f"),
        "reason": ("Note", ""),
    }
    return table([row | {"error": _larger_error(row)} for row in rows], columns)


def _larger_error(row: Row) -> float | None:
    return max((row[key] for key in ("flat_mcse", "narrow_mcse") if row.get(key) is not None), default=None)
