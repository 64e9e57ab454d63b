"""A table of migration, and the kinds of its columns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Row = dict[str, Any]
Kind = Literal["text", "count", "number", "days", "hours", "share", "time"]


@dataclass(frozen=True)
class Column:
    key: str
    heading: str = ""  # without one, it is only in the CSV and JSON
    kind: Kind = "text"


@dataclass
class Table:
    columns: list[Column]
    rows: list[Row]  # a row may hold more than its columns, for the figure
    notes: list[str] = field(default_factory=list)
    empty: str = ""  # why there is nothing to draw


def spread_columns(unit: str, kind: Kind) -> list[Column]:
    return [
        Column(f"median_{unit}", "Median", kind),
        Column(f"p5_{unit}", "5th percentile", kind),
        Column(f"p95_{unit}", "95th percentile", kind),
    ]


def spread(values: Sequence[float] | np.ndarray, unit: str) -> Row:
    """The median and the 5th and 95th percentiles, interpolated linearly."""
    found = np.percentile(values, [50, 5, 95]).tolist() if len(values) else [None] * 3
    return dict(zip((f"median_{unit}", f"p5_{unit}", f"p95_{unit}"), found, strict=True))
