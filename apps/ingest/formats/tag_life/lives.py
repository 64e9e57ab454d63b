"""Tag-life tests as ATLAS and failCompare keep them: a column of the days for which each tag ran."""

import re
from dataclasses import replace

from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Reading, TextFormat, read_columns
from apps.ingest.formats.sheets.own import TAG_LIFE
from apps.ingest.formats.text.decoding import START_CHARACTERS
from apps.ingest.formats.text.tables import Header, column_key, first_rows, whole_table

_DAYS = (
    "tag_life_days|days|Days.Elap|days_elapsed|elapsed_days|days_to_failure|failure_days|lifetime_days"
    "|battery_life_days"
)
_TABLE = replace(TAG_LIFE, spellings=TAG_LIFE.spellings | {"life_days": _DAYS})
_LIVES = set(map(column_key, _DAYS.split("|")))
_KNOWN = {column_key(name) for names in _TABLE.spellings.values() for name in names.split("|")}
# Remarks, and row numbers as R and pandas name them.
_ASIDE = {"note", "notes", "comment", "comments", "remarks", "x", "1", "unnamed0"}


def _header(start: str) -> Header | None:
    """Such common names mean a test only with no other column beside them."""
    lines = start[:START_CHARACTERS].split("\n")
    for header in first_rows(start):
        keys = header.keys - _ASIDE
        if len(keys & _LIVES) != 1 or not keys <= _KNOWN:
            continue
        if any(row.row > header.row and row.keys & (_LIVES | {"lifedays"}) for row in first_rows(start)):
            continue  # a title, above the real header
        if len(header.names) > 1:
            return header
        below = [line for line in lines[header.row :] if re.search(r"\w", line)]
        if 2 * sum(bool(re.fullmatch(r'("\d+",)?\W*\d[\d.,eE+]*\W*', line)) for line in below) > len(below):
            # With one column, nothing shows the delimiter, and a comma within a number is its decimal mark.
            has_commas = any(re.fullmatch(r"\d+,\d+", line) for line in below)
            return replace(header, delimiter=";") if has_commas else header
    return None


def _read(text: str, options: Options) -> Reading:
    start = text[:START_CHARACTERS]
    header = _header(start)
    assert header
    return read_columns(_TABLE, whole_table([text], header, start, is_sheet=True), options)


LIVES = TextFormat(TAG_LIFE.name, TAG_LIFE.kind, TAG_LIFE.title, lambda start: bool(_header(start)), _read)
