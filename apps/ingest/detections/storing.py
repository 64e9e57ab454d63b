"""Detections, each stored once, and the downloads that they came in."""

from collections.abc import Callable, Iterator
from datetime import timedelta

import polars as pl
from django.db.models import Max, Min

from apps.ingest.detections.batches import Batches
from apps.ingest.detections.inserting import without_stored, write_rows
from apps.ingest.models import Download, HeardCode, Upload
from apps.studies.identifiers import Code, same_code
from apps.studies.models import Receiver, Study
from smoltweb.common.times import from_microseconds, to_microseconds

ROWS_AT_ONCE = 50_000
# A download keeps its longer silences, so that it cannot vouch for a deployment that lies within one.
LONGEST_SILENCE_IN_SPELL = timedelta(hours=6)

STORED = pl.Schema(
    {
        **dict.fromkeys(["code", "receiver", "time_us"], pl.Int64()),
        "sensor_value": pl.Float64(),
        "sensor_unit": pl.String(),
    }
)
_SPELLED = ["space", "number"]
_SILENCE_US = LONGEST_SILENCE_IN_SPELL // timedelta(microseconds=1)


def keyed_batches(
    study: Study, frame: pl.DataFrame, receivers: dict[str, Receiver]
) -> Iterator[pl.DataFrame]:
    """The distinct detections as stored, a few codes at a time. New heard codes are saved at once."""
    batches = Batches(frame)
    codes = _heard(study, batches.codes.select(pl.col(_SPELLED).cast(pl.String), "same"))
    codes = codes.cast({name: frame.schema[name] for name in _SPELLED}).drop("same")
    return (_distinct(batch, codes, receivers) for batch in batches)


def _heard(study: Study, codes: pl.DataFrame) -> pl.DataFrame:
    def stored() -> pl.DataFrame:
        schema = {"space": pl.String, "number": pl.String, "code": pl.Int64}
        return pl.DataFrame(
            list(study.heard_codes.values_list("space", "number", "pk")), schema, orient="row"
        )

    new = codes.join(stored(), on=_SPELLED, how="anti").sort("same", *_SPELLED).select(_SPELLED)
    HeardCode.objects.bulk_create(
        (HeardCode(study=study, space=space, number=number) for space, number in new.rows()), 1000
    )
    return codes.join(stored(), on=_SPELLED)


def _distinct(batch: pl.DataFrame, codes: pl.DataFrame, receivers: dict[str, Receiver]) -> pl.DataFrame:
    """Of the copies of a ping, one with a sensor value is kept."""
    serials = batch["receiver"].unique()
    keys = pl.DataFrame({"receiver": serials, "key": [receivers[serial].pk for serial in serials]})
    rows = (
        batch.join(codes, on=_SPELLED)
        .join(keys.cast({"key": pl.Int64}), on="receiver")
        .select("same", "code", "time_us", "sensor_value", "sensor_unit", receiver="key")
        .with_columns(pair=pl.col("same").cast(pl.Int64) * 2**32 + pl.col("receiver").rank("dense"))
        .sort("pair", "time_us")
    )
    repeats = (pl.col("pair").diff() == 0) & (pl.col("time_us").diff() == 0)
    if rows.select(repeats.any()).item():
        is_copy = (repeats | repeats.shift(-1)).fill_null(False)
        copies = rows.filter(is_copy).sort(
            "pair", "time_us", "sensor_value", "sensor_unit", "code", nulls_last=True
        )
        # The copies stay in their places, and only change order among themselves.
        order = rows.select(
            pl.when(is_copy).then(is_copy.cum_sum() - 1 + len(rows)).otherwise(pl.int_range(pl.len()))
        )
        rows = pl.concat([rows, copies])[order.to_series()].filter(~repeats.fill_null(False))
    return rows.select(STORED.names()).cast(STORED)


class Inserter:
    """For one table of detections, after its heard codes are saved. The caller holds the study."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        heard = upload.study.heard_codes.values_list("pk", "space", "number")
        codes = pl.DataFrame(
            [(key, *same_code(Code(space, number))) for key, space, number in heard],
            {"code": pl.Int64, "space": pl.String, "number": pl.String},
            orient="row",
        )
        # The index cannot see that two spellings are one code.
        self.aliases = (
            codes.join(codes.rename({"code": "stored"}), on=_SPELLED)
            .filter(pl.col("code") != pl.col("stored"))
            .select("code", "stored")
        )
        downloads = Download.objects.filter(upload__study=upload.study, rows__gt=0).values_list("receiver")
        self.covered = pl.DataFrame(
            [
                (key, *map(to_microseconds, ends))
                for key, *ends in downloads.annotate(Min("first"), Max("last"))
            ],
            dict.fromkeys(["receiver", "first", "last"], pl.Int64),
            orient="row",
        )

    def insert(self, detections: pl.DataFrame, progress: Callable[[float], None]) -> int:
        """Store those that the study lacks, and say how many they were."""
        new = 0
        for start in range(0, len(detections), ROWS_AT_ONCE):
            progress(start / len(detections))
            rows = detections.slice(start, ROWS_AT_ONCE)
            if may_be_stored := self._meets_a_download(rows):
                rows = without_stored(rows, self.aliases) if len(self.aliases) else rows
            new += write_rows(rows, self.upload.pk, may_be_stored)
        return new

    def _meets_a_download(self, rows: pl.DataFrame) -> bool:
        """Every stored detection lies within a download, so most new files need no look for duplicates."""
        return (
            rows.join(self.covered, on="receiver")
            .select(pl.col("time_us").is_between("first", "last").any())
            .item()
        )


class Spells:
    """When each receiver heard anything, gathered from batches in any order."""

    def __init__(self) -> None:
        self._periods = pl.DataFrame(
            schema=dict.fromkeys(["receiver", "period", "first", "last", "rows"], pl.Int64)
        )

    def add(self, detections: pl.DataFrame) -> None:
        """No long silence fits within a period of that length, so each needs only its first and last."""
        time = pl.col("time_us")
        more = detections.group_by("receiver", period=time // _SILENCE_US).agg(
            first=time.min(), last=time.max(), rows=pl.len().cast(pl.Int64)
        )
        self._periods = (
            pl.concat([self._periods, more])
            .group_by("receiver", "period")
            .agg(pl.col("first").min(), pl.col("last").max(), pl.col("rows").sum())
        )

    def downloads(self, upload: Upload) -> Iterator[Download]:
        for (receiver,), heard in self._periods.sort("receiver", "period").group_by(
            "receiver", maintain_order=True
        ):
            after_silence = (heard["first"] - heard["last"].shift() > _SILENCE_US).fill_null(True)
            firsts = heard["first"].filter(after_silence)
            lasts = heard["last"].filter(after_silence.shift(-1, fill_value=True))
            yield Download(
                upload=upload,
                receiver_id=receiver,
                rows=int(heard["rows"].sum()),
                first=from_microseconds(firsts[0]),
                last=from_microseconds(lasts[-1]),
                spells=[list(spell) for spell in zip(firsts, lasts, strict=True)],
            )
