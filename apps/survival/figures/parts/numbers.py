"""The numbers that a fit's figures show, as tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from apps.survival.engine import Estimate, Summary
from apps.survival.wording import CATEGORIES, QUANTITIES, Grouped, place_of, shown
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.drawing.canvas import Figure, with_table

INTERVAL = ("Estimate", "Lower 95%", "Upper 95%")


def interval_of(row: Summary) -> list[float | None]:
    return [row["estimate"], row["lower"], row["upper"]]


def with_groups(
    figure: Figure, rows: Sequence[Grouped], columns: Sequence[str], cells: Iterable[Iterable[object]]
) -> Figure:
    """`cells` are those of each row. The table begins with a column for each category of the fish."""
    names = list(dict.fromkeys(name for row in rows for name in row["by"]))
    headings = [CATEGORIES.get(name, name).replace("_", " ").capitalize() for name in names]
    headings = [
        f"By {name}" if heading in columns or headings.count(heading) > 1 else heading
        for name, heading in zip(names, headings, strict=True)
    ]
    return with_table(
        figure,
        [*headings, *columns],
        ([*map(row["by"].get, names), *own] for row, own in zip(rows, cells, strict=True)),
    )


def with_estimates(
    figure: Figure, rows: Sequence[Estimate], more: Mapping[str, Sequence[object]] | None = None
) -> Figure:
    """`more` adds columns: each one's heading, and its cell for each row."""
    more = more or {}

    def cells(row: Estimate, *added: object) -> list[object]:
        notes = ["predicted for a new year" if row.get("predictive") else "", shown(row).note]
        note = ", ".join(filter(None, notes))
        return [QUANTITIES[row["quantity"]], place_of(row), *interval_of(row), *added, note]

    columns = ["Quantity", "Place", *INTERVAL, *more, "Note"]
    return with_groups(figure, rows, columns, map(cells, rows, *more.values()))


def figure_csv(figure: Figure) -> Iterator[str]:
    table = figure.layout["meta"]["table"]
    return csv_lines(table["columns"], table["rows"])
