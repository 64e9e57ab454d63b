"""Turn logged times into true ones, by the corrections that people have accepted."""

from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from apps.ingest.clocks.corrections import Correction, Piece
from apps.ingest.clocks.overlaps import overlap, same_log
from apps.ingest.clocks.periods import NEVER, Periods
from apps.ingest.models import Download
from apps.ingest.models.downloads import ClockCorrection
from apps.studies.models import Study
from smoltweb.common.times import to_microseconds

UNKNOWN_UPLOAD = 0
_PIECES = {
    **dict.fromkeys(["receiver", "_holder", "_since", "_until", "_anchor", "_ahead"], pl.Int64),
    "_rate": pl.Float64,
}


class Clocks:
    """A correction covers its download, and the same period of any other download of the same log.

    Where two cover one time, the one set last holds. So nothing depends on the order of loading.
    """

    def __init__(self, study: Study) -> None:
        stored = ClockCorrection.objects.filter(download__upload__study=study).order_by("set_at", "pk")
        corrections = {each.download_id: Correction.of(each) for each in stored}
        self._pieces: dict[tuple[int, int], list[Piece]] = defaultdict(list)  # by receiver and upload
        self.borrowed: dict[int, list[Download]] = defaultdict(list)  # whose corrections a download takes
        self.receivers: set[int] = set()  # those with any correction
        if corrections:
            self._lay_out(corrections)
        rows = [(*key, *piece) for key, pieces in self._pieces.items() for piece in pieces]
        self._table = pl.DataFrame(rows, _PIECES, orient="row").sort("_since")

    def _lay_out(self, corrections: dict[int, Correction]) -> None:
        corrected = Download.objects.filter(pk__in=corrections).values("receiver")
        downloads = {each.pk: each for each in Download.objects.filter(receiver__in=corrected)}
        by_receiver = defaultdict(list)
        for download in downloads.values():
            by_receiver[download.receiver_id].append(download)
        self.receivers = set(by_receiver)
        for key, correction in corrections.items():
            if not (source := downloads.get(key)):  # its upload has just been undone
                continue
            period = to_microseconds(source.first), to_microseconds(source.last) + 1
            pieces = [part for piece in correction.pieces for part in piece.cut(*period)]
            others = [each for each in by_receiver[source.receiver_id] if each is not source]
            overlapping = [each for each in others if overlap(source, each)]
            copies = [each for each in overlapping if same_log(source, each)]
            for copy in copies:
                self.borrowed[copy.pk].append(source)
                self._cover(copy.receiver_id, copy.upload_id, pieces)
            # Outside its period it has no detections, but its file may have events.
            self._cover(source.receiver_id, source.upload_id, correction.pieces)
            if copies == overlapping:
                self._cover(source.receiver_id, UNKNOWN_UPLOAD, pieces)

    def _cover(self, receiver: int, upload: int, pieces: list[Piece]) -> None:
        if pieces:
            older = self._pieces[receiver, upload]
            before = [part for piece in older for part in piece.cut(-NEVER, pieces[0].since)]
            after = [part for piece in older for part in piece.cut(pieces[-1].until, NEVER)]
            self._pieces[receiver, upload] = [*before, *pieces, *after]

    def pieces(self, receiver: int, upload: int) -> list[Piece]:
        return self._pieces.get((receiver, upload), [])

    def correct(self, detections: pl.DataFrame) -> pl.DataFrame:
        """Correct `time_us`, and keep it as `logged_us`. The order of the rows may change.

        With no `upload` column, a correction is left out where the time alone cannot tell whose a row is.
        """
        detections = detections.with_columns(logged_us=pl.col("time_us"))
        if not self.receivers or not detections["receiver"].is_in(self.receivers).any():
            return detections
        logged = pl.col("logged_us")
        holder = pl.col("upload") if "upload" in detections.columns else pl.lit(UNKNOWN_UPLOAD)
        ahead = pl.col("_ahead") + ((logged - pl.col("_anchor")) * pl.col("_rate")).round().cast(pl.Int64)
        return (
            detections.with_columns(_holder=holder.cast(pl.Int64))
            .sort("logged_us")
            .join_asof(
                self._table,
                left_on="logged_us",
                right_on="_since",
                by=["receiver", "_holder"],
                check_sortedness=False,
            )
            .with_columns(time_us=logged - pl.when(logged < pl.col("_until")).then(ahead).otherwise(0))
            .select(detections.columns)
        )


def true_periods(periods: Periods, pieces: Iterable[Piece]) -> list[list[int]]:
    """Corrected, in order, and split where a correction starts or ends within one."""
    if not (pieces := list(pieces)):
        return [list(period) for period in periods]
    found = []
    for first, last in periods:
        for part in (part for piece in pieces for part in piece.cut(first, last + 1)):
            found += [[first, part.since - 1]] if first < part.since else []
            found.append([part.true(part.since), part.true(part.until - 1)])
            first = part.until
        found += [[first, last]] if first <= last else []
    return sorted(found)
