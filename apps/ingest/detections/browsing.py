"""A study's detections, filtered and in a stable order, each with its fish and station."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import polars as pl
from django.db.models import Q, QuerySet

from apps.ingest.detections.matching import CODES_PER_QUERY, STORED_COLUMNS, Matcher, Reason
from apps.ingest.models import Detection
from apps.ingest.uploads.report import iso_time
from apps.studies.identifiers import Code, same_code, split_code, split_receiver
from apps.studies.models import Study
from apps.studies.models.labels import fish_labels
from smoltweb.common.times import to_microseconds

FIELDS = [
    "time",
    "receiver",
    "tag",
    "sensor_value",
    "sensor_unit",
    "fish",
    "station",
    "line",
    "reason",
    "upload",
    "logged_time",
]
LARGEST_BATCH = 20_000
_SCHEMA = {**STORED_COLUMNS, "sensor_value": pl.Float64, "sensor_unit": pl.String, "upload": pl.Int64}

Position = tuple[int, ...]  # code, receiver and logged time: the order of the table's one index
_ORDER = ("code", "receiver", "logged_us")


@dataclass(frozen=True)
class Filters:
    fish: str | None = None
    tag: str | None = None
    receiver: str | None = None
    station: str | None = None
    line: str | None = None
    reason: str | None = None
    matched: bool | None = None
    upload: int | None = None
    since: datetime | None = None
    until: datetime | None = None


class Browser:
    """The database narrows by code, receiver and time. What is left is sifted once it is attributed."""

    def __init__(self, study: Study, filters: Filters) -> None:
        self.study, self.filters, self.matcher = study, filters, Matcher(study)
        self.names: dict[str, dict[int, str]] = {
            "code": {key: str(code) for code, key in self.matcher.heard.items()},
            "receiver": dict(study.receivers.values_list("pk", "serial")),
            "fish": fish_labels(study),
            "station": dict(study.stations.values_list("pk", "name")),
            "line": dict(study.places.values_list("pk", "name")),
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        for batch in self.batches():
            yield from self._named(batch)

    def batches(self) -> Iterator[pl.DataFrame]:
        """All the rows, a few at a time, with keys in place of names."""
        return self._batches(None, LARGEST_BATCH)

    def page(self, size: int, after: Position | None) -> tuple[list[dict[str, Any]], Position | None]:
        """The rows after a position, and the position to go on from if there are more."""
        found = []
        for batch in self._batches(after, size + 1):
            found.append(batch)
            if sum(map(len, found)) > size:
                page = pl.concat(found).head(size)
                return list(self._named(page)), page.select(_ORDER).row(-1)
        return [row for batch in found for row in self._named(batch)], None

    def table(self) -> pl.DataFrame:
        """All the rows at once, by name and in time order: for filters that leave few."""
        names = (
            pl.col(column).replace_strict(own, default=None, return_dtype=pl.String)
            for column, own in self.names.items()
            if own
        )
        return pl.concat(self._batches(None, LARGEST_BATCH)).sort("time_us", *_ORDER).with_columns(names)

    def counts(self) -> dict[str, Any]:
        reasons: Counter[str | None] = Counter()
        for batch in self._batches(None, LARGEST_BATCH):
            reasons.update(dict(batch["reason"].value_counts().rows()))
        unmatched = {reason.value: reasons[reason] for reason in Reason}
        return {"count": reasons.total(), "matched": reasons[None], "unmatched": unmatched}

    def _named(self, batch: pl.DataFrame) -> Iterator[dict[str, Any]]:
        for row in batch.iter_rows(named=True):
            row.update({column: names.get(row[column]) for column, names in self.names.items()})
            time = iso_time(row["time_us"])
            logged = time if row["logged_us"] == row["time_us"] else iso_time(row["logged_us"])
            row.update(time=time, logged_time=logged, tag=row["code"])
            yield {field: row[field] for field in FIELDS}

    def _batches(self, after: Position | None, size: int) -> Iterator[pl.DataFrame]:
        """Each batch is a query of its own, so a slow reader holds no cursor open."""
        codes, stored, wanted = self._codes(), self._stored(), self._sieve()
        while True:
            rows: list[tuple] = []
            for stretch in _stretches(codes, after):
                rows += stored.filter(stretch).values_list(*_SCHEMA)[: size - len(rows)]
                if len(rows) == size:
                    break
            batch = self.matcher.attribute(pl.DataFrame(rows, _SCHEMA, orient="row"))
            yield batch.filter(wanted).sort(_ORDER)
            if len(rows) < size:
                return
            after, size = rows[-1][:3], min(size * 4, LARGEST_BATCH)

    def _codes(self) -> list[int]:
        filters, heard, tags = self.filters, self.matcher.heard, self.matcher.codes.tags
        codes = set(heard.values())
        if filters.tag is not None:
            wanted = split_code(filters.tag)
            codes = {key for code, key in heard.items() if _is_called(code, wanted)}
        if filters.fish is not None:
            carried = set(
                self.study.fish.filter(pk__in=self._keys("fish", filters.fish)).values_list("tag", flat=True)
            )
            codes &= {code for code in tags if carried.intersection(self.matcher.codes.senders(code))}
        if filters.reason in (Reason.STRAY, Reason.AMBIGUOUS_CODE):
            codes -= tags.keys()
        elif filters.reason or filters.matched:
            codes &= tags.keys()
        return sorted(codes)

    def _stored(self) -> QuerySet[Detection]:
        filters, stored = self.filters, Detection.objects.order_by("code_id", "receiver_id", "time_us")
        if filters.receiver is not None:
            stored = stored.filter(
                receiver__in=self._keys("receiver", split_receiver(filters.receiver).serial)
            )
        for lookup, name in [("station__name", filters.station), ("station__line__name", filters.line)]:
            if name is not None:
                there = self.study.deployments.filter(**{lookup: name})
                stored = stored.filter(receiver__in=set(there.values_list("receiver", flat=True)))
        if filters.upload is not None:
            stored = stored.filter(upload=filters.upload)
        corrected = Q(receiver__in=self.matcher.clocks.receivers)  # their times are sifted once corrected
        if filters.since:
            stored = stored.filter(corrected | Q(time_us__gte=to_microseconds(filters.since)))
        if filters.until:
            stored = stored.filter(corrected | Q(time_us__lt=to_microseconds(filters.until)))
        return stored

    def _sieve(self) -> pl.Expr:
        wanted = pl.lit(True)
        for column in ("fish", "station", "line"):
            if (name := getattr(self.filters, column)) is not None:
                wanted &= pl.col(column).is_in(self._keys(column, name))
        if self.filters.since:
            wanted &= pl.col("time_us") >= to_microseconds(self.filters.since)
        if self.filters.until:
            wanted &= pl.col("time_us") < to_microseconds(self.filters.until)
        if self.filters.reason:
            wanted &= pl.col("reason") == self.filters.reason
        if self.filters.matched is not None:
            wanted &= pl.col("reason").is_null() == self.filters.matched
        return wanted

    def _keys(self, column: str, name: str) -> list[int]:
        return [key for key, each in self.names[column].items() if each == name]


def _is_called(code: Code, wanted: Code) -> bool:
    """Under any vendor's spelling. A number alone is that number in every code space."""
    one = same_code(code)
    return one == same_code(wanted) or (not wanted.space and wanted.number in (code.number, one.number))


def _stretches(codes: list[int], after: Position | None) -> Iterator[Q]:
    """All that follows a position, as ranges that either database can seek in the index."""
    if after:
        code, receiver, time_us = after
        if code in codes:
            yield Q(code=code, receiver=receiver, time_us__gt=time_us)
            yield Q(code=code, receiver__gt=receiver)
        codes = [each for each in codes if each > code]
    for at in range(0, len(codes), CODES_PER_QUERY):
        yield Q(code__in=codes[at : at + CODES_PER_QUERY])
