"""A table of histories with spaces between its columns, as RMark's import.chdata and R's write.table have."""

import re
from itertools import dropwhile

from apps.ingest.formats.mark.table import TABLE
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat, read_columns
from apps.ingest.formats.text.tables import MOST_ROWS_LISTED, Header, column_key, first_rows, split_table

LINES_SAMPLED = 50
_HISTORY = re.compile(r"[0-9A-Za-z.]*[01][0-9A-Za-z.]*")  # which a word of prose is not
_CELL = re.compile(r'"[^"]*"|[^ \t\r]+')


def _rows(lines: list[str]) -> list[tuple[int, list[str]]]:
    """From the header on, each with its number and with its cells still in their quotes. # starts a note."""
    split = enumerate(map(_CELL.findall, lines), 1)
    rows = ((row, cells) for row, cells in split if cells and not cells[0].startswith("#"))
    return list(dropwhile(lambda row: "ch" not in map(column_key, row[1]), rows))


def _starts(start: str) -> bool:
    rows = [cells for _, cells in _rows(start.split("\n", LINES_SAMPLED)[:LINES_SAMPLED])]
    if len(rows) < 2 or any("ch" in row.keys for row in first_rows(start)):  # or else an ordinary table
        return False
    keys = list(map(column_key, rows[0]))
    at = keys.index("ch") - len(keys)  # from the right, since R may put a row's name first
    fitting = sum(
        len(cells) - len(keys) in (0, 1) and bool(_HISTORY.fullmatch(cells[at].strip('"')))
        for cells in rows[1:]
    )
    return 2 * fitting >= len(rows) - 1


def _read(text: str, options: Options) -> Reading:
    lines = text.split("\n")
    (first, names), *rows = _rows(lines)
    if all(len(cells) == len(names) + 1 for _, cells in rows) and _are_row_names(rows):
        rows = [(row, cells[1:]) for row, cells in rows]
    message = (
        f"Row {first} names {len(names)} columns, and this row has more or fewer values. Write NA for one "
        "that is missing, and put quotes round one that holds a space."
    )
    if uneven := [
        Problem(message, row, value=" ".join(each)) for row, each in rows if len(each) != len(names)
    ]:
        raise Unreadable(*uneven[:MOST_ROWS_LISTED])
    by_row = dict(rows)
    tabbed = "".join("\t".join(by_row.get(row, ())) + "\n" for row in range(1, len(lines) + 1))
    header = Header([name.strip('"') for name in names], first, "\t")
    return read_columns(TABLE, split_table(tabbed, header), options)


def _are_row_names(rows: list[tuple[int, list[str]]]) -> bool:
    """R numbers the rows, keeps their numbers through a sort or a subset, and names no column for them."""
    firsts = [cells[0].strip('"') for _, cells in rows]
    are_numbers = all(each.isdigit() and not each.startswith("0") for each in firsts)
    return are_numbers and len(set(firsts)) == len(firsts)


SPACED = TextFormat(TABLE.name, TABLE.kind, TABLE.title, _starts, _read)
