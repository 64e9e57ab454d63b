"""A plain daily table whose days are in a column of another name than `date`."""

import csv
import re
from dataclasses import replace

from apps.ingest.formats.conditions.environment import ENVIRONMENT, has_series
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Reading, TextFormat, read_columns
from apps.ingest.formats.text.decoding import START_CHARACTERS
from apps.ingest.formats.text.tables import Header, column_key, first_rows, whole_table
from apps.ingest.formats.values.time_parsing import BadTime, read_written
from apps.ingest.formats.values.times import without_zone

_STAMPS = ("timestamp", "datetime", "dateandtime", "sampledate", "obsdate", "observationdate", "day", "time")
ROWS_TRIED = 50


def _found(start: str) -> tuple[Header, str] | None:
    """The header, and its column of days."""
    for header in first_rows(start):
        names = {without_zone(column_key(name)): name for name in header.names}
        if "date" in names:
            return None
        for stamp in (names[key] for key in _STAMPS if key in names):
            if has_series(header.keys - {column_key(stamp)}) and _is_daily(start, header, stamp):
                return header, stamp
    return None


def _is_daily(start: str, header: Header, stamp: str) -> bool:
    """A logger's readings, many to a day, have such columns too, and are no daily table."""
    at, lines = header.names.index(stamp), start.split("\n")[header.row :][:ROWS_TRIED]
    rows = csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True)
    times = []
    # R's write.table puts a row's number before it, with no name above.
    for cell in (cell.strip() for row in rows for cell in row[at : at + 1 + (len(row) > len(header.names))]):
        try:
            times += [] if re.fullmatch(r"[0-9.,]{0,4}", cell) else [read_written(cell)]
        except BadTime:
            continue
    days, clocks = {(each.dmy, each.mdy) for each in times}, {each.clock for each in times}
    if any(clock and clock.total_seconds() % 60 for clock in clocks):
        return False  # as a few detections are
    return bool(times) and (len(clocks) == 1 or len(days) == len(times))


def _read(text: str, options: Options) -> Reading:
    start = text[:START_CHARACTERS]
    found = _found(start)
    assert found
    layout = replace(ENVIRONMENT, spellings=ENVIRONMENT.spellings | {"date": found[1]})
    reading = read_columns(layout, whole_table([text], found[0], start, is_sheet=True), options)
    return replace(reading, format=ENVIRONMENT)


STAMPED = TextFormat(
    ENVIRONMENT.name, ENVIRONMENT.kind, ENVIRONMENT.title, lambda start: bool(_found(start)), _read
)
