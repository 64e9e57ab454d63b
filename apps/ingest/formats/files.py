"""Recognise a file by its columns, and read it."""

from apps.ingest.formats import actel, own, vue
from apps.ingest.formats.columns import Columns
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readings import Format, Reading
from apps.ingest.formats.tables import Header, find_header, first_rows, split_table
from apps.ingest.formats.text import read_start, read_text
from apps.ingest.formats.times import Options
from apps.ingest.formats.unread import known_but_unread

# The first that fits wins, so those that are marked by few, common names come last.
FORMATS = [
    own.FISH,
    vue.DETECTIONS,
    actel.DETECTIONS,
    actel.BIOMETRICS,
    own.DETECTIONS,
    actel.DEPLOYMENTS,
    own.DEPLOYMENTS,
    actel.SPATIAL,
    own.REACHES,
    own.STATIONS,
]


def read_file(data: bytes, options: Options) -> Reading:
    """Unreadable if the file is of no known format. Otherwise bad rows are among the reading's problems."""
    text, warnings = read_text(data)
    layout, header = _recognise(text)
    table = split_table(text, header)
    del text  # as large as the file
    table.problems[:0] = warnings
    columns = Columns(table, layout.spellings, layout.required)
    return Reading(layout, layout.read(columns, options), columns)


def kind_of(first_bytes: bytes) -> str:
    """What a file holds, from its start alone. Empty if it is of no known format."""
    try:
        return _recognise(read_start(first_bytes))[0].kind
    except Unreadable:
        return ""


def _recognise(text: str) -> tuple[Format, Header]:
    header = find_header(text, lambda keys: any(not layout.lacks(keys) for layout in FORMATS))
    for layout in FORMATS:
        if not layout.lacks(header.keys):
            return layout, header
    if reason := known_but_unread(text):
        raise Unreadable(reason)
    raise Unreadable(_nearest_format(text) or _no_format(header))


def _nearest_format(text: str) -> Problem | None:
    """Name the columns that are missing, where at least half of a format's are there."""
    shares = [
        (len(layout.lacks(row.keys)) / len(layout.required), layout, row)
        for row in first_rows(text)
        if len(row.keys) > 1
        for layout in FORMATS
    ]
    if not (near := [each for each in shares if each[0] <= 0.5]):
        return None
    _, layout, row = min(near, key=lambda each: each[0])
    missing = " and no column ".join(layout.lacks(row.keys))
    message = f"This looks like {layout.title}, but it has no column {missing}. Add or rename the column."
    return Problem(message, row.row)


def _no_format(header: Header) -> Problem:
    sheets = "; ".join(f"{sheet.kind} ({', '.join(sheet.required)})" for sheet in own.SHEETS)
    message = (
        "These columns are of no known format. Load a VUE detection export, a file of an actel "
        f"workspace, or one of these sheets: {sheets}."
    )
    return Problem(message, header.row, value=", ".join(filter(None, header.names)))
