"""Which heard code is which tag, and which fish and station a detection belongs to.

Nothing here is stored. It is worked out from the study's present records, so files arrive in any order.

    matcher = Matcher(study)
    for batch in matcher.batches():  # only the codes of the study's tags
        counted = batch.filter(pl.col("reason").is_null())
"""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from enum import StrEnum
from functools import lru_cache
from typing import Any

import polars as pl
from django.db import connection
from django.db.models import Count, Q

from apps.ingest.clocks.applying import Clocks
from apps.ingest.detections.codes import CodeMatches, match_codes
from apps.ingest.detections.queries import CODES_PER_QUERY
from apps.ingest.detections.turns import Turns
from apps.ingest.models import Detection
from apps.studies.identifiers import Code
from apps.studies.models import Study
from apps.studies.models.carriers import Use, days_left
from smoltweb.common.times import to_microseconds
from smoltweb.queries.row_text import rows_as_json

BATCH_ROWS = 200_000
STUDIES_KEPT = 4
STORED_COLUMNS = {"code": pl.Int64, "receiver": pl.Int64, "time_us": pl.Int64}
_ALWAYS = -(2**62)
_TURNS = ("_from", "_released", "_recovered", "_senders", "_tag", "fish")
_GROUPS_PER_FETCH, _CHARACTERS_PER_TIME = 50, 16


class Reason(StrEnum):
    """Why a detection is in no capture history. The first that applies is given."""

    STRAY = "stray"
    AMBIGUOUS_CODE = "ambiguous_code"
    BEFORE_RELEASE = "before_release"  # also a tag that is in no fish yet
    AFTER_RECOVERY = "after_recovery"
    OUTSIDE_DEPLOYMENT = "outside_deployment"
    NO_LINE = "no_line"  # the station is on no line yet


class Matcher:
    """The study's tags, fish, deployments and clock corrections as they are now."""

    def __init__(self, study: Study) -> None:
        self.clocks = Clocks(study)
        self.heard, self.codes, self._tags, self._turns = _codes(
            rows_as_json(study.heard_codes.values_list("space", "number", "pk")),
            rows_as_json(study.tag_codes.values_list("space", "number", "tag")),
            _rows_of_turns(study),
            study.default_tag_life_days,
        )
        fish = study.fish.exclude(tag=None)
        released = _periods(
            rows_as_json(fish.values_list("release_group__release_time", "recovered_time", "tag", "pk")),
            ("_released", "_recovered", "_tag", "fish"),
        )
        alone = released.with_columns(_from="_released", _senders="_tag").select(_TURNS)
        in_turn = pl.col("_senders").is_in(self._turns["_senders"].implode())
        self._fish = pl.concat([alone.filter(~in_turn), self._turns]).sort("_from", maintain_order=True)
        deployments = study.deployments.values_list(
            "start", "end", "receiver", "pk", "station", "station__line"
        )
        self._deployments = _periods(
            rows_as_json(deployments), ("_start", "_end", "receiver", "deployment", "station", "line")
        )

    def handovers(self) -> list[tuple[int, int]]:
        """(tag, time) for each time from which a code is another fish's or tag's."""
        return sorted(self._turns.select("_tag", "_from").rows())

    def attribute(self, detections: pl.DataFrame) -> pl.DataFrame:
        """Add `tag`, `fish`, `deployment`, `station`, `line` (primary keys) and `reason`, sorting by time.

        The frame needs `code`, `receiver` and `time_us` as stored, and should have `upload` where clocks are
        corrected. `time_us` comes back corrected, and the stored time as `logged_us`. A detection counts
        where `reason` is null.
        """
        time = pl.col("time_us")
        recovered = (time >= pl.col("_recovered")).fill_null(False)
        unreleased = (time < pl.col("_released")).fill_null(True)
        ended = (time >= pl.col("_end")).fill_null(False)
        checks = {
            Reason.STRAY: pl.col("_known").is_null(),
            Reason.AMBIGUOUS_CODE: pl.col("tag").is_null(),
            Reason.BEFORE_RELEASE: unreleased,
            Reason.AFTER_RECOVERY: recovered,
            Reason.OUTSIDE_DEPLOYMENT: pl.col("_start").is_null() | ended,
            Reason.NO_LINE: pl.col("line").is_null(),
        }
        return (
            self.clocks.correct(detections)
            .join(self._tags, on="code", how="left")
            .sort("time_us")
            .join_asof(self._fish, left_on="time_us", right_on="_from", by="_senders", check_sortedness=False)
            .join_asof(
                self._deployments, left_on="time_us", right_on="_start", by="receiver", check_sortedness=False
            )
            .with_columns(
                pl.coalesce("_tag", "tag").alias("tag"),
                pl.when(~recovered & ~unreleased).then(pl.col("fish")).alias("fish"),
                *(
                    pl.when(~ended).then(pl.col(name)).alias(name)
                    for name in ("deployment", "station", "line")
                ),
                reason=pl.coalesce(pl.when(test).then(pl.lit(why.value)) for why, test in checks.items()),
            )
            .drop("_known", *_TURNS[:-1], "_start", "_end")
        )

    def batches(self, codes: Iterable[int] | None = None, rows: int = BATCH_ROWS) -> Iterator[pl.DataFrame]:
        """Attributed detections of some HeardCodes (by default the tags'), at most `rows` at a time.

        One fish's detections may be spread over several batches.
        """
        wanted = sorted(self.codes.tags if codes is None else codes)
        for at in range(0, len(wanted), CODES_PER_QUERY):
            keys = ", ".join(f"{key:d}" for key in wanted[at : at + CODES_PER_QUERY])
            for stored in self._stored(f"code_id IN ({keys})", rows):
                yield self.attribute(stored).drop("upload", strict=False)

    def _stored(self, where: str, rows: int) -> Iterator[pl.DataFrame]:
        """The upload is not in the index, so it is read only for receivers whose clocks are corrected."""
        if corrected := ", ".join(f"{key:d}" for key in self.clocks.receivers):
            yield from _fetch(
                ["code", "receiver", "upload"], f"{where} AND receiver_id IN ({corrected})", rows
            )
            where = f"{where} AND receiver_id NOT IN ({corrected})"
        yield from _fetch(["code", "receiver"], where, rows)


def _fetch(keys: list[str], where: str, rows: int) -> Iterator[pl.DataFrame]:
    """The times of each code at each receiver come as one text, which is far faster than a row for each."""
    columns = ", ".join(f"{key}_id" for key in keys)
    times = "string_agg(time_us::text, ',')" if connection.vendor == "postgresql" else "group_concat(time_us)"
    schema = {**dict.fromkeys(keys, pl.Int64), "time_us": pl.String}
    with connection.chunked_cursor() as cursor:
        cursor.execute(
            f"SELECT {columns}, {times} FROM {Detection._meta.db_table} WHERE {where} GROUP BY {columns}"
        )
        for groups in _gathered(cursor, rows * _CHARACTERS_PER_TIME):
            frame = pl.DataFrame(groups, schema, orient="row").with_columns(pl.col("time_us").str.split(","))
            yield from frame.explode("time_us").cast({"time_us": pl.Int64}).iter_slices(rows)


def _gathered(cursor: Any, characters: int) -> Iterator[list[tuple]]:
    groups: list[tuple] = []
    size = 0
    while fetched := cursor.fetchmany(_GROUPS_PER_FETCH):
        for group in fetched:
            if groups and size + len(group[-1]) > characters:
                yield groups
                groups, size = [], 0
            groups.append(group)
            size += len(group[-1])
    if groups:
        yield groups


def _rows_of_turns(study: Study) -> str:
    """Only of the tags that may take turns, so that a change to any other fish matches no code anew."""
    numbers = study.tag_codes.order_by().values("number").annotate(n=Count("*")).filter(n__gt=1)
    sharing = study.tag_codes.filter(number__in=numbers.values("number")).values("tag")
    reused = study.fish.order_by().values("tag").annotate(n=Count("*")).filter(n__gt=1).values("tag")
    return rows_as_json(
        study.tags.filter(Q(pk__in=sharing) | Q(pk__in=reused)).values_list(
            *("pk", "fish", "life_days", "fish__tag_life_days", "activation_time", "fish__activation_time"),
            *("fish__release_group__release_time", "fish__recovered_time"),
        )
    )


def _uses(rows: str, default_days: int) -> Iterator[Use]:
    for tag, fish, *values in json.loads(rows):
        rated, own = (float(days) if days else None for days in values[:2])
        of_tag, of_fish, released, recovered = (_time(text) if text else None for text in values[2:])
        activated = of_fish or of_tag
        if start := released or activated:
            yield Use(
                fish, tag, start, recovered, activated, days_left(own, rated, activated, start), default_days
            )


@lru_cache(maxsize=STUDIES_KEPT)
def _codes(
    heard_rows: str, tagged_rows: str, turn_rows: str, default_days: int
) -> tuple[dict[Code, int], CodeMatches, pl.DataFrame, pl.DataFrame]:
    """Matchers share these, so nobody may change them.

    `_senders` is a code's tag or, below zero, a key for the several tags that send it in turn.
    """
    heard = {Code(space, number): key for space, number, key in json.loads(heard_rows)}
    tagged = [(Code(space, number), key) for space, number, key in json.loads(tagged_rows)]
    turns = Turns(_uses(turn_rows, default_days))
    codes = match_codes(heard, tagged, turns.are_apart)
    keys = {senders: -at for at, senders in enumerate(sorted(set(codes.shared.values())), 1)}
    keys |= {(tag,): tag for tag in codes.tags.values() if len(turns.uses.get(tag, ())) > 1}
    tags = pl.DataFrame(
        [
            *((code, tag, keys.get(codes.senders(code), tag)) for code, tag in codes.tags.items()),
            *((code, None, None) for code in codes.ambiguous),
        ],
        schema=dict.fromkeys(("code", "tag", "_senders"), pl.Int64),
        orient="row",
    )
    starts = [
        (
            to_microseconds(start) if start else _ALWAYS,
            to_microseconds(use.released) if use.fish else None,
            to_microseconds(use.recovered) if use.recovered else None,
            *(key, use.tag, use.fish),
        )
        for senders, key in keys.items()
        for start, use in turns.starts(senders)
    ]
    schema = dict.fromkeys(_TURNS, pl.Int64)
    return heard, codes, tags.with_columns(_known=True), pl.DataFrame(starts, schema, orient="row")


@lru_cache(maxsize=2 * STUDIES_KEPT)
def _periods(rows: str, names: tuple[str, ...]) -> pl.DataFrame:
    """Rows of times and keys as integers, sorted by the first column."""
    numbers = [
        [to_microseconds(_time(v)) if isinstance(v, str) else v for v in row] for row in json.loads(rows)
    ]
    return pl.DataFrame(numbers, schema=dict.fromkeys(names, pl.Int64), orient="row").sort(names[0])


def _time(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)
