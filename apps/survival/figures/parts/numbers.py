"""The numbers that a fit's figures show, as tables."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from apps.survival.results.tables import CATEGORIES, QUANTITIES, Row, note_of, place_of
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.drawing.canvas import Figure, with_table

INTERVAL = ("Estimate", "Lower 95%", "Upper 95%")


def interval_of(row: Row) -> list[float | None]:
    return [row.get(key) for key in ("estimate", "lower", "upper")]


def with_groups(
    figure: Figure, rows: Sequence[Row], columns: Sequence[str], cells: Callable[[Row], Iterable[object]]
) -> Figure:
    """The table begins with a column for each category of the fish."""
    names = list(dict.fromkeys(name for row in rows for name in row["by"]))
    headings = [CATEGORIES.get(name, name).replace("_", " ").capitalize() for name in names]
    headings = [
        f"By {name}" if heading in columns or headings.count(heading) > 1 else heading
        for name, heading in zip(names, headings, strict=True)
    ]
    return with_table(
        figure, [*headings, *columns], ([*map(row["by"].get, names), *cells(row)] for row in rows)
    )


def with_estimates(figure: Figure, rows: Sequence[Row], **more: Callable[[Row], object]) -> Figure:
    """`more` adds columns, by their headings."""

    def cells(row: Row) -> list[object]:
        notes = ["predicted for a new year"] * bool(row.get("predictive")) + [note_of(row)]
        added = (cell(row) for cell in more.values())
        note = ", ".join(filter(None, notes))
        return [QUANTITIES[row["quantity"]], place_of(row), *interval_of(row), *added, note]

    return with_groups(figure, rows, ["Quantity", "Place", *INTERVAL, *more, "Note"], cells)


def figure_csv(figure: Figure) -> Iterator[str]:
    table = figure.layout["meta"]["table"]
    return csv_lines(table["columns"], table["rows"])
