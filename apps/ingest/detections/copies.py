"""A log that comes again at other times: corrected for drift, rounded, or read with another clock.

Each ping is stored once. It keeps the time that it has, unless the user has since given the log another
clock, or the other time fits the releases and deployments better.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from apps.ingest.clocks.aligning import LARGEST_SHIFT, Pings, same_pings
from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.queries import delete_by_key, stored_near
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.problems import Unreadable
from apps.ingest.models import Download, Upload
from apps.ingest.uploads.layouts import states_its_zone
from apps.ingest.uploads.stored import read_upload
from apps.studies.identifiers import Code, same_code
from apps.studies.models import Receiver
from smoltweb.common.times import to_microseconds

_SPELLED, _PING = ["space", "number"], ["same", "time_us"]


@dataclass(frozen=True)
class Copy:
    """The pings of one receiver that another upload has at other times."""

    receiver: Receiver
    other: Upload
    pings: (
        pl.DataFrame
    )  # `same` (a code however spelled), `time_us`, and `key`, `code`, `stored_us` as stored
    replaces: bool  # whether this file's times are the ones to keep


def time_options(upload: Upload) -> dict[str, str]:
    return {"clock": upload.options.get("clock", "UTC"), "date_order": upload.options.get("date_order", "")}


def may_hold_copies(download: Download, upload: Upload, first: int, last: int) -> bool:
    """Whether it could have pings that this upload has between these times."""
    orders = {time_options(each)["date_order"] for each in (download.upload, upload)}
    since, until = to_microseconds(download.first), to_microseconds(download.last)
    return orders == {"dmy", "mdy"} or (since - LARGEST_SHIFT <= last and first <= until + LARGEST_SHIFT)


class Copies:
    """For one table of detections, after its heard codes are saved. The caller holds the study."""

    def __init__(self, upload: Upload, frame: pl.DataFrame, receivers: dict[str, Receiver]) -> None:
        self.upload, self._frame = upload, frame
        self._readings: dict[tuple[str, ...], pl.DataFrame | None] = {}
        self.found = [each for suspect in self._suspects(receivers) for each in self._compare(*suspect)]
        kept = [
            each.pings.select(*_PING, receiver=pl.lit(each.receiver.pk, pl.Int64))
            for each in self.found
            if not each.replaces
        ]
        self._kept = pl.concat(kept) if kept else None

    def delete_replaced(self) -> int:
        return sum(delete_by_key(each.pings["key"].to_list()) for each in self.found if each.replaces)

    def without_kept(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A keyed batch, less the pings that stay stored at other times."""
        if self._kept is None:
            return batch
        rows = batch.join(self._codes.select("code", "same"), on="code", maintain_order="left")
        return rows.join(self._kept, on=["receiver", *_PING], how="anti", maintain_order="left").drop("same")

    def _suspects(
        self, receivers: dict[str, Receiver]
    ) -> Iterator[tuple[Receiver, pl.DataFrame, list[Download]]]:
        """Each receiver that has other downloads near in time, with its rows and those downloads."""
        downloads = Download.objects.filter(upload__study=self.upload.study, rows__gt=0)
        downloads = downloads.exclude(upload=self.upload).select_related("upload").defer("upload__report")
        serials = [each for each in self._frame["receiver"].unique() if each in receivers]
        others: dict[int, list[Download]] = {}
        for download in downloads.filter(receiver__in={receivers[each].pk for each in serials}).order_by(
            "pk"
        ):
            others.setdefault(download.receiver_id, []).append(download)
        keys = {each: receivers[each].pk for each in serials if receivers[each].pk in others}
        if not keys:
            return
        by_key = {receivers[each].pk: receivers[each] for each in keys}
        rows = self._frame.select(*_SPELLED, "receiver", "time_us").with_row_index("row")
        rows = rows.filter(pl.col("receiver").is_in(list(keys)))
        rows = rows.with_columns(
            pl.col("receiver").cast(pl.String).replace_strict(keys, return_dtype=pl.Int64)
        )
        for (key,), own in rows.partition_by("receiver", as_dict=True).items():
            first, last = own.select(first=pl.min("time_us"), last=pl.max("time_us")).row(0)
            near = [each for each in others[key] if may_hold_copies(each, self.upload, first, last)]
            if near := [each for each in near if not _is_repeated(each, own["time_us"])]:
                yield by_key[key], own.filter(self._within_reach(near)), near

    def _within_reach(self, near: list[Download]) -> pl.Expr:
        """Of a receiver's next download, only the first hours need a look."""
        if any(time_options(each.upload) != time_options(self.upload) for each in near):
            return pl.lit(True)
        first, last = min(each.first for each in near), max(each.last for each in near)
        return pl.col("time_us").is_between(
            to_microseconds(first) - LARGEST_SHIFT, to_microseconds(last) + LARGEST_SHIFT
        )

    def _compare(self, receiver: Receiver, rows: pl.DataFrame, near: list[Download]) -> Iterator[Copy]:
        rows = rows.with_columns(pl.col(_SPELLED).cast(pl.String)).join(self._codes, on=_SPELLED)
        ours = rows.select(*_PING, "row").unique(_PING)
        if ours.is_empty():
            return
        first, last = ours.select(first=pl.min("time_us"), last=pl.max("time_us")).row(0)
        codes = self._codes.filter(pl.col("same").is_in(ours["same"].unique().implode())).select(
            "code", "same"
        )
        for download in near:
            other = download.upload
            other.study = self.upload.study
            reread = self._as_read_by(other)
            times = ours["time_us"] if reread is None else reread["time_us"].gather(ours["row"])
            since, until = times.to_frame().select(a=pl.min("time_us"), b=pl.max("time_us")).row(0)
            period = min(first, since) - LARGEST_SHIFT, max(last, until) + LARGEST_SHIFT
            theirs = stored_near(download, codes["code"].to_list(), period).join(codes, on="code")
            pairs = ours.with_columns(stored_us=times).join(theirs, on=["same", "stored_us"])
            # The same written times need no further proof.
            is_reread = pairs.select((pl.col("time_us") != pl.col("stored_us")).any()).item()
            if not is_reread:
                pairs = _aligned(ours, theirs)
            if pairs.select((pl.col("time_us") != pl.col("stored_us")).any()).item():
                yield Copy(receiver, other, pairs, self._replaces(download, pairs, is_reread))
                ours = ours.join(pairs, on=_PING, how="anti")
            if ours.is_empty():
                return

    def _replaces(self, download: Download, pairs: pl.DataFrame, is_reread: bool) -> bool:
        other = download.upload
        if self._matcher.clocks.pieces(download.receiver_id, other.pk):
            return False  # a person has said what its times should be
        if is_reread and other.job_id > self.upload.job_id:
            return False
        if is_reread:
            orders = {time_options(each)["date_order"] for each in (other, self.upload)}
            return orders == {"dmy", "mdy"} or not states_its_zone(other)

        def counted(time: str, holder: Upload) -> int:
            keys = {"receiver": download.receiver_id, "upload": holder.pk}
            pings = pairs.select("code", time_us=time, **{k: pl.lit(v, pl.Int64) for k, v in keys.items()})
            return self._matcher.attribute(pings)["reason"].null_count()

        return counted("time_us", self.upload) > counted("stored_us", other)

    def _as_read_by(self, other: Upload) -> pl.DataFrame | None:
        """The table, row for row, as another upload's clock and date order would read it."""
        ours, theirs = time_options(self.upload), time_options(other)
        differing = {name: said for name, said in theirs.items() if said and ours[name] not in ("", said)}
        if not differing:
            return None
        if (key := tuple(differing.values())) not in self._readings:
            again = copy(self.upload)
            again.options = again.options | differing
            try:
                contents = [reading.content for reading in read_upload(again)]
            except Unreadable:
                contents = []
            frames = (each.frame for each in contents if isinstance(each, Detections))
            self._readings[key] = next(filter(self._has_same_rows, frames), None)
        return self._readings[key]

    def _has_same_rows(self, frame: pl.DataFrame) -> bool:
        return frame.select(*_SPELLED, "receiver").equals(self._frame.select(*_SPELLED, "receiver"))

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self.upload.study)

    @cached_property
    def _codes(self) -> pl.DataFrame:
        heard = self.upload.study.heard_codes.values_list("pk", *_SPELLED)
        firsts: dict[Code, int] = {}
        rows = [(key, *code, firsts.setdefault(same_code(Code(*code)), key)) for key, *code in heard]
        schema = {"code": pl.Int64, "space": pl.String, "number": pl.String, "same": pl.Int64}
        return pl.DataFrame(rows, schema, orient="row")


def _is_repeated(download: Download, times: pl.Series) -> bool:
    """Whether it is here at its own times, as in a receiver's next download. Then nothing need be fetched."""
    ends = pl.Series([time for spell in download.heard for time in spell]).unique()
    return len(ends) > 2 and times.filter(times.is_in(ends.implode())).n_unique() == len(ends)


def _aligned(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    own, other = same_pings(
        Pings.of(ours["same"].to_numpy(), ours["time_us"].to_numpy()),
        Pings.of(theirs["same"].to_numpy(), theirs["stored_us"].to_numpy()),
    )
    return ours[own].hstack(theirs[other].drop("same"))
