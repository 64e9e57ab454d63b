"""An answer's rows in words, for the page and the command."""

from itertools import groupby

from apps.survival.results.tables import Row, group_of, note_of


def table_of(answer: Row) -> list[Row]:
    """`place` is given only in the first of the rows that share it."""
    return [
        _shown(row) | {"place": place * (index == 0)}
        for place, rows in groupby(answer["rows"], _place)
        for index, row in enumerate(rows)
    ]


def _place(row: Row) -> str:
    parts = [
        f"{row['from']} to {row['to']}" if "from" in row else "",
        "cumulative" * (row.get("quantity") == "cumulative_survival"),
        "control" * (row.get("role") == "control"),
        group_of(row),
        "per km" * (row["scale"] == "per_km"),
    ]
    return ", ".join(filter(None, parts)) or "whole reaches"


def _shown(row: Row) -> Row:
    style = "z.5f" if row["scale"] == "per_km" else "z.3f"
    known = row["estimate"] is not None
    varies = known and row["status"] != "fixed"
    return {
        "label": row["label"],
        "median": f"{row['estimate']:{style}}" if known else "",
        "interval": f"{row['lower']:{style}} to {row['upper']:{style}}" if varies else "",
        "chance": f"{row['p_positive']:.3f}" if varies and "p_positive" in row else "",
        "note": note_of(row),
    }
