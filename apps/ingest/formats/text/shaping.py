"""From rows of cells to named columns, without what is no part of the table."""

from collections import Counter
from collections.abc import Iterable, Iterator

import polars as pl

from apps.ingest.formats import limits
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.headers import Header, column_key
from apps.ingest.formats.text.pieces import WholeFile
from apps.ingest.formats.text.splitting import MISSING

MOST_NOTES = 1000
_NOTE = r"^(#|[^\W\d]\S*:\s|[^\W\d]\S*\s+\S+\s+\S)"
# A cell or two may follow these: a sum, or the rest of a sentence with commas in it.
_SURELY_NOTE = (
    r"(?i)^((notes?|comments?|totals?)$|(notes?|comments?|totals?|source|n\.?b\.?):|[#*]+ \pL+ \pL"
    r"|(exported|generated|created|downloaded|checked|entered|compiled|prepared) (by|on|from|with) )"
)


def without_notes(pieces: Iterable[pl.DataFrame]) -> Iterator[tuple[pl.DataFrame, list[Problem]]]:
    """Leave out sentences written under the table. A row that was cut short is no sentence.

    A piece is empty only if the whole table is.
    """
    ready = held = None
    for piece in pieces:
        piece = piece if held is None or held.is_empty() else pl.concat([held, piece])
        end = len(piece) - _notes_at_end(piece)
        held = piece.slice(end)  # notes, unless rows follow
        if end and ready is not None and len(ready):
            yield ready, []
        if end or ready is None:
            ready = piece.head(end)
    assert ready is not None and held is not None
    message = "This looks like a note, so it was left out."
    yield ready, [Problem(message, row, None, note, "warning") for row, note in held["row", "0"].rows()]


def _notes_at_end(piece: pl.DataFrame) -> int:
    if piece.width <= 3 or piece.is_empty():
        return 0
    if not piece["0"].tail(1).str.contains(f"{_NOTE}|{_SURELY_NOTE}")[0]:
        return 0
    first, others = pl.col("0").str, pl.sum_horizontal(pl.exclude("row", "0").is_not_null())
    # A first column of comments may say the same, in a row that is a record.
    is_sparse = others < min(3, max(2, piece.width - 3))
    is_note = (first.contains(_NOTE) & (others == 0)) | (first.contains(_SURELY_NOTE) & is_sparse)
    return piece.tail(MOST_NOTES).select(is_note.fill_null(False).cum_min(reverse=True).sum()).item()


class Shaper:
    """Takes the pieces of one table in order."""

    def __init__(self, header: Header, start: str, whole: WholeFile) -> None:
        self.header, self.start, self.whole = header, start, whole
        self.spill = str(len(header.names))
        self.numbers: dict[str, pl.Series] = {}
        self.first_is_quoted: bool | None = None

    def without_row_names(self, piece: pl.DataFrame) -> pl.DataFrame:
        """R's write.table puts a quoted number before each row, and nothing above it in the header."""
        if self.first_is_quoted is None:
            self.first_is_quoted = (
                len(piece) > 0 and f'\n"{piece["0"][0]}"{self.header.delimiter}' in self.start
            )
        spill = pl.col(self.spill)
        spills = self.whole.count("row names", rows=piece[self.spill].count())
        piece = piece.with_columns(pl.when(~spill.is_in(MISSING)).then(spill).name.keep())
        if not self.first_is_quoted:
            return piece
        uncounted = self._uncounted("before the first", piece["0"])
        if not self.whole.decide("row names", lambda: spills["rows"] > 0 and not uncounted["rows"]):
            return piece
        moved = {str(at + 1): str(at) for at in range(len(self.header.names))}
        return piece.drop("0").rename(moved).with_columns(pl.lit(None, pl.String).alias(self.spill))

    def named_columns(self, piece: pl.DataFrame, problems: list[Problem]) -> pl.DataFrame:
        columns: dict[str, pl.Series] = {}
        for at, name in enumerate(self.header.names):
            cells, key = piece[str(at)], column_key(name) or name
            if at == 0 and name in ("", "X", "...1", "Unnamed: 0") and self._counts_rows(cells):
                continue  # row numbers, from R or pandas
            if not name:
                if cells.is_not_null().any():
                    message = f"Column {at + 1} has no name, so it was left out. Name it to keep it."
                    problems.append(Problem(message, self.header.row, level="warning"))
            elif key not in columns:
                columns[key] = cells.alias(name)
            elif not cells.equals(columns[key]):
                message = "Two columns have this name. Rename or delete one."
                problems.append(Problem(message, self.header.row, name))
        return pl.DataFrame(list(columns.values()))

    def _counts_rows(self, cells: pl.Series) -> bool:
        uncounted = self._uncounted("first", cells)
        return self.whole.decide("row numbers", lambda: not uncounted["rows"])

    def _uncounted(self, place: str, cells: pl.Series) -> Counter[str]:
        """Rows whose cell is no row number. Repeats are looked for in as many rows as a sheet may have."""
        numbers, repeats = cells.cast(pl.Int64, strict=False), 0
        seen = self.numbers.get(place, numbers.clear())
        if room := limits.MOST_SHEET_ROWS - len(seen):
            seen = self.numbers[place] = pl.concat([seen, numbers.head(room)])
            repeats = len(seen) - seen.n_unique()
        return self.whole.count(("uncounted", place), rows=numbers.null_count() + repeats)
