"""A table's values as people read them, on the page and in the terminal."""

from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from typing import Any

from apps.tracks.rules.movement.table import Column, Row, Table


def figures(value: float) -> str:
    """About three, with no exponent."""
    return f"{value:,.{1 if value >= 10 else 2 if value >= 0.1 or not value else 4}f}"


def span(days: float) -> str:
    for unit, size in [("d", 1), ("h", 1 / 24), ("min", 1 / 1440)]:
        if abs(days) >= 2 * size:
            return f"{days / size:,.1f} {unit}"
    return f"{days * 86_400:.0f} s"


_WRITERS: dict[str, Callable[[Any], str]] = {
    "text": str,
    "count": "{:,}".format,
    "number": figures,
    "days": span,
    "hours": lambda hours: span(hours / 24),
    "share": "{:.0%}".format,
}


def shown_columns(table: Table, levels: Mapping[str, Sequence[str]]) -> list[Column]:
    """Not those that say nothing, such as the river in a study of one."""
    idle = {name for name, own in levels.items() if len(own) == 1}
    if not any(row.get("via") for row in table.rows):
        idle.add("via")
    return [column for column in table.columns if column.heading and column.key not in idle]


def shown(row: Row, column: Column, zone: tzinfo) -> str:
    value = row[column.key]
    if value is None:
        return "All released" if column.key == "heard_at" else "–"
    return (
        f"{value.astimezone(zone):%Y-%m-%d %H:%M}" if column.kind == "time" else _WRITERS[column.kind](value)
    )
