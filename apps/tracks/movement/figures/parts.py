"""What the figures of migration share: groups, their colours, and rows of panels."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any, TypeVar

import numpy as np

from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.movement.table import Row
from smoltweb.common.text import natural
from smoltweb.drawing import canvas
from smoltweb.drawing.canvas import Figure, Panel

Key = TypeVar("Key", bound=Hashable)

MOST_COLUMNS, MOST_MARKS, MOST_NAMED = 3, 1200, 24
PANEL_PX, MOST_BY_COLOUR = 340, 3
RAMP = np.array([(68, 1, 84), (49, 104, 142), (33, 160, 135), (140, 200, 60), (230, 159, 0)])


@dataclass(frozen=True)
class Sheet:
    """Where a figure is drawn."""

    zone: tzinfo
    columns: int = MOST_COLUMNS
    width: int | None = None

    def figure(self, panels: list[Panel], y_title: str, most: int = MOST_COLUMNS, **more: Any) -> Figure:
        figure = Figure(canvas.in_rows(panels, min(most, self.columns)), y_title, **more)
        if len(panels) == 1:
            figure.panel_height = max(figure.panel_height, 280)
        return figure


class TooMany(Exception):
    def __init__(self) -> None:
        super().__init__("Too many groups to draw. Group by less, or choose a river or a year.")


def varying(rows: Sequence[Row]) -> list[str]:
    """The categories that tell these rows apart. A release group for each river and year adds nothing."""
    names = [name for name in CATEGORIES if len({row.get(name) for row in rows}) > 1]
    if "release_group" in names and len({label(row, names) for row in rows}) == len(
        {label(row, names[:-1]) for row in rows}
    ):
        return names[:-1]
    return names


def label(row: Row, names: Iterable[str]) -> str:
    return " · ".join(row[name] for name in names)


def with_groups(
    figure: Figure, rows: Sequence[Row], columns: Sequence[str], cells: Callable[[Row], list]
) -> Figure:
    """Its table begins with the categories by which the fish were grouped."""
    names = [name for name in CATEGORIES if rows and name in rows[0]]
    headings = [*map(CATEGORIES.__getitem__, names), *columns]
    return canvas.with_table(figure, headings, ([*map(row.get, names), *cells(row)] for row in rows))


def split(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    parts = defaultdict(list)
    for row in rows:
        parts[key(row)].append(row)
    return dict(parts)


class Colours:
    """One for each level of these categories. Where there are too many to tell apart, they run in order."""

    def __init__(self, rows: Sequence[Row], names: Sequence[str]) -> None:
        self._names = names
        levels = sorted({label(row, names) for row in rows}, key=natural)
        self._rank = {level: rank for rank, level in enumerate(levels)}

    def name(self, row: Row) -> str:
        return label(row, self._names)

    def of(self, row: Row) -> str:
        rank, count = self._rank[self.name(row)], len(self._rank)
        if count <= len(canvas.PALETTE):
            return canvas.PALETTE[rank]
        stops = np.linspace(0, count - 1, len(RAMP))
        return "#" + "".join(f"{round(np.interp(rank, stops, channel)):02x}" for channel in RAMP.T)

    def dash(self, row: Row) -> str:
        return canvas.DASHES[self._turn(row)]

    def symbol(self, row: Row) -> str:
        return canvas.SYMBOLS[self._turn(row)]

    def pattern(self, row: Row) -> str:
        return canvas.PATTERNS[self._turn(row)]

    def _turn(self, row: Row) -> int:
        """More than a few levels differ in more than colour."""
        return self._rank[self.name(row)] % len(canvas.PALETTE) if len(self._rank) > MOST_BY_COLOUR else 0

    def legend(self, row: Row) -> dict[str, Any]:
        if not 1 < len(self._rank) <= MOST_NAMED:
            return {}
        rank = self._rank[self.name(row)]
        return {"name": short(self.name(row)), "legendgroup": str(rank), "legendrank": rank}


def short(name: str, most: int = 36) -> str:
    """As Plotly's text. The middle goes, because names often differ only at their ends."""
    return canvas.text(name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}")


def words_only(words: str) -> Figure:
    hidden = {"visible": False, "range": [0, 1]}
    panel = Panel(x=hidden, y=hidden, is_low=True)
    panel.note(canvas.text(words, 44), 0.5)
    return canvas.with_table(Figure([[panel]], ""), ["Note"], [[words]])
