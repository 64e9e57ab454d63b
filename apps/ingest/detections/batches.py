"""Go through millions of detections without sorting, or copying, them all at once."""

from collections.abc import Iterator
from math import ceil

import polars as pl

from apps.studies.identifiers import Code, same_code

ROWS_AT_ONCE = 250_000


class Batches:
    """A file's detections, a few codes at a time. All copies of a ping are in one batch, however spelled.

    Each batch gains `same`, a number that the spellings of one code share.
    """

    def __init__(self, frame: pl.DataFrame) -> None:
        self._slices = list(frame.iter_slices(ROWS_AT_ONCE))
        counts = [each.group_by("space", "number").len() for each in self._slices or [frame]]
        codes = pl.concat(counts).group_by("space", "number").agg(pl.col("len").sum())
        same = [str(same_code(Code(*code))) for code in codes.select("space", "number").iter_rows()]
        # Each spelling, in the order of the batches.
        self.codes = codes.with_columns(same=pl.Series(same, dtype=pl.String).rank("dense")).sort("same")

    def __iter__(self) -> Iterator[pl.DataFrame]:
        spelled = ["space", "number"]
        numbers = [
            each.select(spelled).join(self.codes, on=spelled, how="left", maintain_order="left")["same"]
            for each in self._slices
        ]
        for first, last, rows in self._ranges():
            parts = ceil(rows / ROWS_AT_ONCE)  # over one only for a code that fills a batch by itself
            for part in range(parts):
                found = []
                for each, same in zip(self._slices, numbers, strict=True):
                    wanted = same.is_between(first, last)
                    if parts > 1:
                        wanted &= each["time_us"].hash() % parts == part
                    found.append(each.filter(wanted).with_columns(same.filter(wanted)))
                yield pl.concat(found, rechunk=True)

    def _ranges(self) -> Iterator[tuple[int, int, int]]:
        first = last = total = 0
        for same, rows in (
            self.codes.group_by("same", maintain_order=True).agg(pl.col("len").sum()).iter_rows()
        ):
            if total and total + rows > ROWS_AT_ONCE:
                yield first, last, total
                first, total = same, 0
            last, total = same, total + rows
        yield first, last, total
