"""A panel for each river and place, with years along the axis, as in Chaput et al. (2019)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Generic, TypeVar

from apps.survival.engine import Count, Estimate, Result
from apps.survival.wording import Grouped, group_of, place_of
from smoltweb.common.text import natural_order
from smoltweb.drawing.canvas import MOST_IN_A_ROW, Panel, in_rows

NEW_YEAR, EVERY_YEAR = "New", "All"
PLACES_IN_A_PANEL = 12
MOST_BANDS = 8  # of places that are equally far downstream. A longer river fills its rows instead.

Row = TypeVar("Row", Estimate, Count)


@dataclass
class Slots(Generic[Row]):
    """A panel, and the rows that stand at each position of its axis."""

    panel: Panel
    rows: list[list[Row]]
    panels_in_row: int = 1

    @property
    def room(self) -> float:
        """Roughly how many letters fit in one position."""
        return 160 / self.panels_in_row / len(self.rows)


def arrange(rows: list[Row], result: Result) -> list[list[Slots[Row]]]:
    arranged = _by_year(rows, _depths(result)) if len(years_of(rows)) > 1 else _by_place(rows)
    for row in arranged:
        for slots in row:
            slots.panels_in_row = len(row)
    return arranged


def years_of(rows: Sequence[Grouped]) -> list[str]:
    return sorted({row["by"]["year"] for row in rows if "year" in row["by"]}, key=natural_order)


def apart_by(row: Grouped) -> tuple[str, ...]:
    """The categories that have panels of their own. Moves between states are drawn by the state left."""
    return ("river", "state") if "to_state" in row["by"] else ("river",)


def title_of(row: Grouped) -> str:
    return group_of({"by": {name: row["by"][name] for name in apart_by(row) if name in row["by"]}})


def _depths(result: Result) -> dict[str, int]:
    """The most reaches that lie above each line. Survival rows are in downstream order."""
    depths: dict[str, int] = {}
    for row in result["estimates"]:
        if row["quantity"] == "survival":
            depths[row["to"]] = max(depths.get(row["to"], 0), depths.get(row["from"], 0) + 1)
    return depths


def _by_year(rows: list[Row], depths: dict[str, int]) -> list[list[Slots[Row]]]:
    years = years_of(rows)
    if any(row.get("predictive") for row in rows):
        years.append(NEW_YEAR)
    groups: dict[tuple[int, str, str], list[Row]] = {}
    for row in rows:
        # What ends at several last lines is below them all.
        depth = depths.get(row["to"] if "to" in row else row["line"], len(depths) + 1)
        groups.setdefault((depth, title_of(row), place_of(row)), []).append(row)
    # A place that one river has to itself stands in that river's column.
    river_of = {row.get("to"): row["by"]["river"] for row in rows if "river" in row["by"]}
    bands = []
    for _, keys in groupby(
        sorted(groups, key=lambda key: (key[0], key[1] or river_of.get(key[2], ""))), lambda key: key[0]
    ):
        band = []
        for key in keys:
            own = groups[key]
            labels = years if years_of(own) else [EVERY_YEAR]
            panel = Panel(title=key[1] or key[2], subtitle=key[2] if key[1] else "")
            panel.label_slots(labels)
            slot = [NEW_YEAR if row.get("predictive") else row["by"].get("year", labels[0]) for row in own]
            band.append(
                Slots(
                    panel,
                    [[row for row, at in zip(own, slot, strict=True) if at == label] for label in labels],
                )
            )
        bands.append(band)
    most = MOST_IN_A_ROW if len(years) <= 16 else 2
    is_narrow = len({river for _, river, _ in groups}) == 1 and all(len(band) <= 2 for band in bands)
    if is_narrow or len(bands) > MOST_BANDS:
        arranged = in_rows([slots for band in bands for slots in band], most)
    else:
        arranged = [row for band in bands for row in in_rows(band, most)]
    for abreast in arranged:
        for slots in abreast:
            slots.panel.x["tickangle"] = -90 if len(abreast) * len(slots.rows) > 30 else 0
    return arranged


def _by_place(rows: list[Row]) -> list[list[Slots[Row]]]:
    """With one year there is room for a river's places side by side."""
    rivers: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        rivers.setdefault(title_of(row), {}).setdefault(place_of(row), []).append(row)
    pieces = [
        (river, some)
        for river, places in rivers.items()
        for some in in_rows(list(places.items()), PLACES_IN_A_PANEL)
    ]
    arranged = []
    for abreast in in_rows(pieces, 2 if all(len(places) <= 5 for _, places in pieces) else 1):
        band = []
        for river, places in abreast:
            panel = Panel(title=river or ("All rivers" if len(rivers) > 1 else ""), x={"tickangle": 0})
            panel.label_slots(
                [place for place, _ in places], width=max(10, 150 // len(abreast) // len(places))
            )
            band.append(Slots(panel, [own for _, own in places]))
        arranged.append(band)
    return arranged
