"""Split text into rows of cells, a piece at a time.

A piece has `row`, and a column for each of the header's places ("0", "1"...) and one more for whatever
spills past them. polars splits what is strictly CSV, and `csv`, which is slower and forgiving, the rest.
"""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain

import polars as pl

from apps.ingest.formats import limits
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.text.headers import Header

MISSING = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "<NA>"]
CELLS_AT_ONCE = 1_500_000
CHARACTERS_AT_ONCE = 8 * 1024**2

_UNCLOSED = 'A quotation mark (") opens a cell here and is not closed on this row. Close it or remove it.'
_TOO_LONG = (
    f"A cell is over {limits.LONGEST_CELL:,} characters long. Shorten it, or close its quotation marks."
)


def split_pieces(texts: Iterable[str], header: Header) -> Iterator[pl.DataFrame]:
    """At least one piece. Each of `texts` is whole lines. Cells are trimmed, and empty rows left out."""
    if len(header.names) > limits.MOST_COLUMNS:
        raise Unreadable(
            f"The file has over {limits.MOST_COLUMNS} columns. Delete those that are not needed."
        )
    splitter, rest = _Splitter(header), ""
    for text in _slices(texts, max(1, CELLS_AT_ONCE // len(splitter.places))):
        piece, rest = splitter.split(rest + text, is_last=False)
        if len(rest) > limits.LONGEST_LINE:
            raise Unreadable(Problem(_UNCLOSED, splitter.rows + 1))
        yield piece
    if rest or not splitter.rows:
        yield splitter.split(rest, is_last=True)[0]


def _slices(texts: Iterable[str], most_lines: int) -> Iterator[str]:
    for text in texts:
        start, size = 0, CHARACTERS_AT_ONCE
        while start < len(text):
            end = text.find("\n", start + size) + 1 or len(text)
            if size and (lines := text.count("\n", start, end)) > most_lines:
                size = min(size, end - start) * most_lines // (2 * lines)
            else:
                yield text[start:end]
                start, size = end, min(size + size // 4 + 1, CHARACTERS_AT_ONCE)


class _Splitter:
    def __init__(self, header: Header) -> None:
        self.header, self.delimiter, self.width = header, header.delimiter, len(header.names)
        self.places = [str(at) for at in range(self.width + 1)]
        self.schema = dict.fromkeys(self.places, pl.String)
        self.rows = self.characters = 0
        mark = f"\\x{ord(self.delimiter):02x}"
        cell = rf'(?:"(?:[^"]|"")*"|[^"{mark}\n]*)'
        self.strict = rf"\A(?:{cell}[{mark}\n])*{cell}\z"

    def split(self, text: str, is_last: bool) -> tuple[pl.DataFrame, str]:
        """The text's rows, and what is left of it where it ends inside quotation marks."""
        end = _end_of_closed_lines(text)
        cells = self._strictly(text[:end]) if end and (end == len(text) or not is_last) else None
        if cells is None:
            cells, end = self._forgivingly(text, is_last)
        cells = cells.with_columns(row=pl.int_range(pl.len(), dtype=pl.Int64) + (self.rows + 1))
        above = max(0, self.header.row - self.rows)
        self.rows, self.characters = self.rows + len(cells), self.characters + end
        self._check_size()
        return self._clean(cells.slice(above)), text[end:]

    def _strictly(self, text: str) -> pl.DataFrame | None:
        is_quoted = '"' in text
        if "\r" in text or (is_quoted and not pl.Series([text]).str.contains(self.strict)[0]):
            return None
        data = f"{self.delimiter.join(self.places)}\n{text}".encode()
        try:
            cells = pl.read_csv(data, separator=self.delimiter, schema=self.schema)
        except pl.exceptions.ComputeError:  # a row spills by more than one cell
            return None
        if len(cells) != text.count("\n") + (not text.endswith("\n")):
            broken = pl.any_horizontal(pl.all().str.contains("\n", literal=True))
            for at in cells.select(broken).to_series().arg_true():
                self._check_breaks(cells.row(at), self.rows + at + 1)
        return cells

    def _forgivingly(self, text: str, is_last: bool) -> tuple[pl.DataFrame, int]:
        lines, width, ran_out = io.StringIO(text), self.width, []
        # `csv` asks for a line past the last only while a cell is open.
        reader = csv.reader(
            chain(lines, iter(lambda: ran_out.append(True), None)),
            delimiter=self.delimiter,
            skipinitialspace=True,
        )
        rows: list[list[str]] = []
        end = line = 0
        try:
            for cells in reader:
                if ran_out and not is_last:
                    break
                if reader.line_num > line + 1:
                    self._check_breaks(cells, self.rows + len(rows) + 1)
                end, line = lines.tell(), reader.line_num
                spilled = self.delimiter.join(cells[width:]).strip(self.delimiter + " ")
                rows.append([*cells[:width], *[""] * (width - len(cells)), spilled])
        except csv.Error as error:  # the cell has outgrown the limit of `csv`
            raise Unreadable(Problem(_TOO_LONG, self.rows + len(rows) + 1)) from error
        return pl.DataFrame(rows, schema=self.schema, orient="row"), end

    def _check_breaks(self, cells: Iterable[str | None], row: int) -> None:
        """A cell may hold line breaks, but not whole rows, which would be lost in it."""
        if any(cell and "\n" in cell and _holds_rows(cell, self.delimiter, self.width) for cell in cells):
            raise Unreadable(Problem(_UNCLOSED, row))

    def _check_size(self) -> None:
        if self.rows > limits.MOST_ROWS:
            raise Unreadable(
                f"The file has over {limits.MOST_ROWS:,} rows. Split it, by receiver or by year."
            )
        most = max(limits.ANY_SHORT_ROWS_UP_TO, limits.MOST_CELLS_PER_CHARACTER * self.characters)
        if self.rows * self.width > most:
            message = (
                f"This row names {self.width} columns, but a great many rows under it are empty or have "
                "almost none of them. Delete the empty rows and columns."
            )
            raise Unreadable(Problem(message, self.header.row))

    def _clean(self, piece: pl.DataFrame) -> pl.DataFrame:
        """Trim cells, and drop empty rows and the headers of files that were joined to the first."""
        filled = [name for name in self.places if piece[name].null_count() < len(piece)]
        if not filled:
            return piece.clear()
        cell = pl.col(filled)
        piece = piece.with_columns(cell.str.strip_chars())
        if max(piece.select(cell.str.len_bytes().max()).row(0)) > limits.LONGEST_CELL:
            too_long = piece.filter(pl.any_horizontal(cell.str.len_chars() > limits.LONGEST_CELL))
            if len(too_long):
                raise Unreadable(Problem(_TOO_LONG, too_long["row"][0]))
        names = {str(at): name for at, name in enumerate(self.header.names) if name}
        if any((piece[place] == name).any() for place, name in list(names.items())[:1]):
            piece = piece.filter(
                ~pl.all_horizontal(pl.col(at).eq_missing(name) for at, name in names.items())
            )
        # What spills keeps its NA, which may be all that shows R's row numbers.
        spill = pl.col(self.places[-1])
        named = pl.col([name for name in filled if name != self.places[-1]])
        piece = piece.with_columns(
            pl.when(~named.is_in(MISSING)).then(named).name.keep(),
            pl.when(spill != "").then(spill).name.keep(),
        )
        return piece.filter(pl.any_horizontal(named.is_not_null(), ~spill.is_in(MISSING)))


def _end_of_closed_lines(text: str) -> int:
    """After the last line that leaves no quotation mark open, if that is near the end. Otherwise 0."""
    end, is_open = len(text), text.count('"') % 2
    while is_open:
        start = text.rfind("\n", 0, text.rfind('"', 0, end)) + 1
        is_open ^= text.count('"', start, end) % 2
        end = start
        if len(text) - end > limits.LONGEST_CELL:
            return 0
    return end


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    # VUE leaves off all but three cells of a row; prose has a space after its commas.
    enough = max(1, min(width - 1, 2))
    return any(
        line.count(delimiter) >= max(1, width - 1)
        or line.replace(delimiter + " ", "").count(delimiter) >= enough
        for line in cell.split("\n")[1:]
    )
