"""How the fish moved, from the tables of the migration page."""

from collections.abc import Iterator
from contextlib import suppress

from apps.reports.report.document import Block
from apps.reports.report.drawing import drawing
from apps.studies.models import Study
from apps.survival.results.document import Cell, Words, table
from apps.tracks.movement.figures.parts import MOST_COLUMNS, Sheet, TooMany
from apps.tracks.movement.formatting import shown, shown_columns
from apps.tracks.movement.tables import Migration
from apps.tracks.rules.movement.table import Column, Row

# Each topic's title, and how its fish are grouped in the figure and the table.
TOPICS = {
    "travel_time": ("Travel time through each reach", "river"),
    "speed": ("Speed through each reach", "river"),
    "arrivals": ("Arrivals at each line", "river,year"),
}
DRAWN = ("travel_time", "arrivals")
CLOCKS = {
    "arrival": "Travel time runs from release, or arrival at a line, to arrival at the next.",
    "departure": "Travel time runs from release, or departure from a line, to arrival at the next.",
}


def migration(study: Study, clock: str) -> Iterator[Block]:
    found = {
        name: Migration(study, name, {"by": [by], "travel_time": [clock]}) for name, (_, by) in TOPICS.items()
    }
    if all(each.table.empty for each in found.values()):
        yield Words("No fish has been heard at a line, so there is no migration to describe.")
        return
    yield Words(f"{CLOCKS[clock]} It is known only for the fish that were heard at both ends.")
    for name, each in found.items():
        title = TOPICS[name][0]
        if each.table.empty:
            yield Words(f"{title}: {each.table.empty}", "muted")
            continue
        if name in DRAWN:
            with suppress(TooMany):  # the table has them all
                figure = each.topic.draw(each.table, Sheet(study.zone, MOST_COLUMNS))
                yield drawing(name, f"{title}. {each.topic.caption}", figure, study.simulated)
        columns = shown_columns(each.table, each.cohorts.levels)
        columns = [column for column in columns if "day_of_year" not in column.key]  # the dates say it
        rows = ({column.heading: _cell(row, column, study) for column in columns} for row in each.table.rows)
        yield table(title, rows, notes=each.notes, is_detail=name != "travel_time")


def _cell(row: Row, column: Column, study: Study) -> Cell:
    """A time is given to the day, to fit the page."""
    text = shown(row, column, study.zone)
    if column.kind == "time":
        return Cell(text.partition(" ")[0])
    return Cell(text, is_number=column.kind != "text")
