"""What a report is made of, besides the blocks of a result: its chapters, and numbered tables and figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from apps.survival.results.document import Cell, Items, Table, Verdict, Words

MOST_ROWS_IN_PLACE, MOST_ROWS_KEPT_TOGETHER = 24, 10


@dataclass
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass
class Code:
    kind: ClassVar[str] = "code"
    text: str


@dataclass
class Listing:
    """A table with its number."""

    kind: ClassVar[str] = "listing"
    table: Table
    number: str

    @property
    def may_span_pages(self) -> bool:
        return len(self.table.rows) > MOST_ROWS_KEPT_TOGETHER


@dataclass
class Sheet:
    """Plotly's JSON at a fixed size, and the factor by which it must shrink to fit a printed page."""

    figure: dict[str, Any]
    width: int
    print_scale: float
    key: str = ""  # its figure's number, with its own if the figure has several


@dataclass
class Drawing:
    kind: ClassVar[str] = "drawing"
    name: str
    caption: str
    sheets: list[Sheet]  # several, if it is taller than a page


@dataclass
class Pointer:
    """It stands where a table was, which is now in the appendix."""

    kind: ClassVar[str] = "pointer"
    listing: Listing


Block = Heading | Words | Verdict | Items | Code | Table | Listing | Drawing | Pointer


@dataclass
class Chapter:
    name: str
    title: str
    blocks: list[Block] = field(default_factory=list)


def arranged(chapters: Iterable[Chapter], appendix: Chapter) -> list[Chapter]:
    """Number the figures and tables, drop empty tables, and move long ones to the appendix."""
    found, moved = [], list[Block]()
    figures = tables = 0
    for chapter in chapters:
        found.append(Chapter(chapter.name, chapter.title, kept := []))
        for block in chapter.blocks:
            if isinstance(block, Drawing):
                figures += 1
                for part, sheet in enumerate(block.sheets, start=1):
                    sheet.key = f"{figures}.{part}" if len(block.sheets) > 1 else str(figures)
            elif isinstance(block, Table) and not block.rows:
                continue
            elif isinstance(block, Table) and (len(block.rows) > MOST_ROWS_IN_PLACE or block.is_detail):
                moved.append(listing := Listing(_with_footnotes(block), f"A{len(moved) + 1}"))
                block = Pointer(listing)
            elif isinstance(block, Table):
                block = Listing(_with_footnotes(block), str(tables := tables + 1))
            kept.append(block)
    found.append(Chapter(appendix.name, appendix.title, [*moved, *appendix.blocks]))
    return [chapter for chapter in found if chapter.blocks]


def _with_footnotes(table: Table) -> Table:
    """A note that many cells share stands once, under the table."""
    notes = dict.fromkeys(cell.note for row in table.rows for cell in row if cell.note)
    numbers = {note: number for number, note in enumerate(notes, start=1)}

    def marked(cell: Cell) -> Cell:
        return cell._replace(note=f"note {numbers[cell.note]}") if cell.note else cell

    footnotes = [f"Note {number}. {note}" for note, number in numbers.items()]
    return replace(table, rows=[[*map(marked, row)] for row in table.rows], notes=(*table.notes, *footnotes))
