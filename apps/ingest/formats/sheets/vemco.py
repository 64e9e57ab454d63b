"""Vemco's (Innovasea's) tag sheets: the flat summary, and the order workbook with a sheet for each kind."""

import re

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Book, BookFormat, Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.sheets.cells import Cells, template
from apps.ingest.formats.sheets.tags import read_tags

_VENDORS_SHEETS = re.compile(
    r"licen[cs]e|cover|warranty|usage|summary|(coded|other|sensor|meter|ous) tags", re.I
)
_TOTAL = re.compile(r"Total Number Of Tags In order:?,+([0-9]{1,9})\b", re.I)


def _read(cells: Cells) -> Sheet:
    # Beside an order's tags, and between them, is their programming, under a second row of names.
    no_tag = cells.raw("serial").is_null() & cells.raw("tag").is_null()
    cells.table.drop(no_tag | cells.matches("serial", r"^serial\b"))
    problems = cells.table.problems
    problems[:] = [each for each in problems if each.level == "error" or each.column]
    return read_tags(cells)


def _fits(book: Book) -> bool:
    others = [name for name, text in book.items() if not TAGS.header_in(text)]
    return len(others) < len(book) and all(map(_VENDORS_SHEETS.search, others))


def _read_book(book: Book, options: Options) -> list[Reading]:
    readings = TAGS.read_all(book, options)
    readings = [each for each in readings if each.rows or each.problems] or readings[:1]
    read = sum(len(each.content.tags) for each in readings if isinstance(each.content, Sheet))
    for name, text in book.items():
        if (total := _TOTAL.search(text)) and int(total[1]) != read:
            message = f"The order has {total[1]} tags, and {read} were read. A tag with no code is not read."
            readings[0].problems.append(Problem(message, level="warning", part=name))
    return readings


TAGS = template(
    "vemco",
    "tags",
    "a Vemco tag sheet",
    _read,
    "serial model tag",
    serial="Serial No.|Serial Number",
    model="Tag Family",
    tag="VUE Tag ID",
    life_days="Est tag life (days)|Est tag life",
    code_count="# of ID's",
)
WORKBOOK = BookFormat("vemco", "tags", "a Vemco order", _fits, _read_book)
