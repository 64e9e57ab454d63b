"""A plain description of sections, tables and figures. The page, the terminal and the report each render it.

Every word in it is plain text, which only a template turns into markup.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from smoltweb.drawing.canvas import Figure


@dataclass
class Words:
    kind: ClassVar[str] = "words"
    text: str
    tone: str = ""  # lead; a notice's: note, warning or error; or muted, which the terminal leaves out


@dataclass
class Verdict:
    """The outcome of a check or a test. The page makes a badge of its label."""

    kind: ClassVar[str] = "verdict"
    label: str
    tone: str  # good, warning or error; or empty
    text: str


@dataclass
class Items:
    kind: ClassVar[str] = "items"
    items: Sequence[str]
    style: str = ""


@dataclass
class Plot:
    """A figure, which is drawn only if it is wanted. The terminal has none."""

    kind: ClassVar[str] = "plot"
    name: str
    title: str
    draw: Callable[[], Figure]
    caption: str = ""
    hint: str = ""  # on using it with a pointer, so for the page alone
    is_detail: bool = False  # folded on the page, and left out of the report
    question: int | dict[str, Any] | None = None  # of an answer: its place in the result, or a new question


class Cell(NamedTuple):
    text: str = ""
    is_number: bool = False
    note: str = ""  # it follows the text, or in the report is a footnote

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.text, self.note]))


def number(value: float | str | None, style: str = "") -> Cell:
    """A cell that is set to the right. `style` is its format."""
    return Cell("" if value is None else format(value, style), is_number=True)


@dataclass
class Table:
    kind: ClassVar[str] = "table"
    title: str
    header: list[Cell]
    rows: list[list[Cell]]
    notes: Sequence[str] = ()
    is_detail: bool = False  # folded on the page, and in the report's appendix
    in_terminal: bool = True
    estimates: Sequence[int | None] = ()  # for each row, the estimate whose fish the page links to


Row = Mapping[str, Cell | str | int | None]  # its cells, by their headings; an int is a count


def table(title: str, rows: Iterable[Row], **options: Any) -> Table:
    """`options` are fields of a Table. A column with nothing in it is left out."""
    cells = [{heading: _cell(value) for heading, value in row.items()} for row in rows]
    header = [
        Cell(heading, is_number=any(row[heading].is_number for row in cells))
        for heading in (cells[0] if cells else ())
        if any(row[heading].text or row[heading].note for row in cells)
    ]
    return Table(title, header, [[row[each.text] for each in header] for row in cells], **options)


def _cell(value: Cell | str | int | None) -> Cell:
    if isinstance(value, Cell):
        return value
    return number(value, ",") if isinstance(value, int) else Cell(value or "")


Block = Words | Verdict | Items | Plot | Table


@dataclass(frozen=True)
class Section:
    """Its blocks are built only when they are read, since a page shows one part at a time."""

    name: str  # its anchor on the page
    title: str
    build: Callable[[], Iterable[Block]]

    def blocks(self) -> Iterator[Block]:
        """Without the tables and lists that have nothing in them."""
        return (block for block in self.build() if not _is_empty(block))

    @property
    def is_empty(self) -> bool:
        return next(self.blocks(), None) is None


def _is_empty(block: Block) -> bool:
    return (isinstance(block, Table) and not block.rows) or (isinstance(block, Items) and not block.items)
