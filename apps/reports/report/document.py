"""What a report is made of. Every word in it is plain text, which only the template turns into markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from apps.survival.results.ml_tables import Table

MOST_ROWS_IN_PLACE, MOST_ROWS_KEPT_TOGETHER = 24, 10


@dataclass
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass
class Words:
    kind: ClassVar[str] = "words"
    text: str
    tone: str = ""  # lead, muted, or a notice's: note, warning or error


@dataclass
class Items:
    kind: ClassVar[str] = "items"
    items: Sequence[str]
    style: str = ""


@dataclass
class Code:
    kind: ClassVar[str] = "code"
    text: str


@dataclass
class Listing:
    kind: ClassVar[str] = "listing"
    caption: str
    table: Table
    notes: Sequence[str] = ()
    is_detail: bool = False  # for the appendix, however short
    number: str = ""

    @property
    def is_long(self) -> bool:
        return len(self.table.rows) > MOST_ROWS_IN_PLACE

    @property
    def may_span_pages(self) -> bool:
        return len(self.table.rows) > MOST_ROWS_KEPT_TOGETHER


@dataclass
class Plot:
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
    plots: list[Plot]  # several, if it is taller than a page


@dataclass
class Pointer:
    """It stands where a table was, which is now in the appendix."""

    kind: ClassVar[str] = "pointer"
    listing: Listing


Block = Heading | Words | Items | Code | Listing | Drawing | Pointer


@dataclass
class Section:
    name: str
    title: str
    blocks: list[Block] = field(default_factory=list)


def arranged(sections: Iterable[Section], appendix: Section) -> list[Section]:
    """Number the figures and tables, drop empty tables, and move long ones to the appendix."""
    found, moved = [], list[Block]()
    figures = tables = 0
    for section in sections:
        found.append(Section(section.name, section.title, kept := []))
        for block in section.blocks:
            if isinstance(block, Drawing):
                figures += 1
                for part, plot in enumerate(block.plots, start=1):
                    plot.key = f"{figures}.{part}" if len(block.plots) > 1 else str(figures)
            elif isinstance(block, Listing) and not block.table.rows:
                continue
            elif isinstance(block, Listing) and (block.is_long or block.is_detail):
                moved.append(block)
                block.number = f"A{len(moved)}"
                block = Pointer(block)
            elif isinstance(block, Listing):
                block.number = str(tables := tables + 1)
            kept.append(block)
    found.append(Section(appendix.name, appendix.title, [*moved, *appendix.blocks]))
    return [section for section in found if section.blocks]
