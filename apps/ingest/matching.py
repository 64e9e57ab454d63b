"""Which heard code is which tag, and which fish and station a detection belongs to.

Nothing here is stored. It is worked out from the study's present records, so files arrive in any order.

    matcher = Matcher(study)
    for batch in matcher.batches():  # only the codes of the study's tags
        counted = batch.filter(pl.col("reason").is_null())
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum

import polars as pl
from django.db import connection

from apps.ingest.models import Detection, to_microseconds
from apps.studies.identifiers import Code
from apps.studies.models import Study

BATCH_ROWS = 200_000
CODES_PER_QUERY = 500
STORED_COLUMNS = {"code": pl.Int64, "receiver": pl.Int64, "time_us": pl.Int64}


class Reason(StrEnum):
    """Why a detection is in no capture history. The first that applies is given."""

    STRAY = "stray"
    AMBIGUOUS_CODE = "ambiguous_code"
    BEFORE_RELEASE = "before_release"  # also a tag that is in no fish yet
    AFTER_RECOVERY = "after_recovery"
    OUTSIDE_DEPLOYMENT = "outside_deployment"
    NO_LINE = "no_line"  # the station is on no line yet


@dataclass(frozen=True)
class Ambiguity:
    """A number that could be more than one transmitter, so that its detections are nobody's."""

    number: str
    codes: tuple[int, ...]  # the HeardCodes left unmatched
    tags: tuple[int, ...]  # the Tags that may have been heard
    message: str


@dataclass
class CodeMatches:
    tags: dict[int, int] = field(default_factory=dict)  # HeardCode to Tag
    ambiguities: list[Ambiguity] = field(default_factory=list)

    @property
    def ambiguous(self) -> list[int]:
        return [code for ambiguity in self.ambiguities for code in ambiguity.codes]


def match_codes(heard: Mapping[Code, int], tagged: Mapping[Code, int]) -> CodeMatches:
    """Match the keys of heard codes to those of tags. A number alone must have only one meaning."""
    heard_spaces, tag_spaces = _by_number(heard), _by_number(tagged)
    matches = CodeMatches()
    for number in sorted(heard_spaces.keys() & tag_spaces.keys()):
        _match_number(number, heard_spaces[number], tag_spaces[number], matches)
    return matches


def _by_number(codes: Mapping[Code, int]) -> dict[str, dict[str, int]]:
    spaces: dict[str, dict[str, int]] = defaultdict(dict)
    for code, key in codes.items():
        spaces[code.number][code.space] = key
    return spaces


def _match_number(number: str, heard: dict[str, int], tags: dict[str, int], matches: CodeMatches) -> None:
    matches.tags.update({key: tags[space] for space, key in heard.items() if space and space in tags})
    unclaimed = sorted(space for space in heard if space and space not in tags)
    foreign = bool(unclaimed)

    if "" in tags and unclaimed:
        rivals = sorted(space for space in heard if space and tags.get(space, tags[""]) == tags[""])
        if len(rivals) == 1:
            matches.tags[heard[rivals[0]]] = tags[""]
            foreign = False
        else:
            message = (
                f"Tag {number} has no code space, and that number was heard under {' and '.join(rivals)}, "
                "so those detections are given to no fish. Give the tag's full code, such as "
                f"{Code(rivals[0], number)}, in the fish sheet (for actel, in Code.space)."
            )
            codes = tuple(heard[space] for space in unclaimed)
            matches.ambiguities.append(Ambiguity(number, codes, (tags[""],), message))

    if "" in heard:
        owners = tuple(sorted(set(tags.values())))
        if len(owners) == 1 and not foreign:
            matches.tags[heard[""]] = owners[0]
        else:
            meanings = " or ".join(str(Code(space, number)) for space in sorted({*tags, *unclaimed}))
            message = (
                f"Number {number} was logged with no code space, and could be {meanings}, so those "
                "detections are given to no fish. Load them again with the full code of each."
            )
            matches.ambiguities.append(Ambiguity(number, (heard[""],), owners, message))


class Matcher:
    """The study's tags, fish and deployments as they are now."""

    def __init__(self, study: Study) -> None:
        self.heard = {
            Code(space, number): key
            for space, number, key in study.heard_codes.values_list("space", "number", "pk")
        }
        tagged = study.tag_codes.values_list("space", "number", "tag")
        self.codes = match_codes(self.heard, {Code(space, number): tag for space, number, tag in tagged})
        self._tags = pl.DataFrame(
            [*self.codes.tags.items(), *((code, None) for code in self.codes.ambiguous)],
            schema={"code": pl.Int64, "tag": pl.Int64},
            orient="row",
        ).with_columns(_known=True)
        fish = study.fish.exclude(tag=None)
        self._fish = _periods(
            fish.values_list("release_group__release_time", "recovered_time", "tag", "pk"),
            ["_released", "_recovered", "tag", "fish"],
        )
        self._deployments = _periods(
            study.deployments.values_list("start", "end", "receiver", "pk", "station", "station__line"),
            ["_start", "_end", "receiver", "deployment", "station", "line"],
        )

    def attribute(self, detections: pl.DataFrame) -> pl.DataFrame:
        """Add `tag`, `fish`, `deployment`, `station`, `line` (primary keys) and `reason`, sorting by time.

        The frame needs `code`, `receiver` and `time_us`. A detection counts where `reason` is null.
        """
        time = pl.col("time_us")
        recovered = (time >= pl.col("_recovered")).fill_null(False)
        ended = (time >= pl.col("_end")).fill_null(False)
        checks = {
            Reason.STRAY: pl.col("_known").is_null(),
            Reason.AMBIGUOUS_CODE: pl.col("tag").is_null(),
            Reason.BEFORE_RELEASE: pl.col("_released").is_null(),
            Reason.AFTER_RECOVERY: recovered,
            Reason.OUTSIDE_DEPLOYMENT: pl.col("_start").is_null() | ended,
            Reason.NO_LINE: pl.col("line").is_null(),
        }
        return (
            detections.join(self._tags, on="code", how="left")
            .sort("time_us")
            .join_asof(self._fish, left_on="time_us", right_on="_released", by="tag", check_sortedness=False)
            .join_asof(
                self._deployments, left_on="time_us", right_on="_start", by="receiver", check_sortedness=False
            )
            .with_columns(
                pl.when(~recovered).then(pl.col("fish")).alias("fish"),
                *(
                    pl.when(~ended).then(pl.col(name)).alias(name)
                    for name in ("deployment", "station", "line")
                ),
                reason=pl.coalesce(pl.when(test).then(pl.lit(why.value)) for why, test in checks.items()),
            )
            .drop("_known", "_released", "_recovered", "_start", "_end")
        )

    def batches(self, codes: Iterable[int] | None = None, rows: int = BATCH_ROWS) -> Iterator[pl.DataFrame]:
        """Attributed detections of some HeardCodes (by default the tags'), at most `rows` at a time.

        One fish's detections may be spread over several batches.
        """
        wanted = sorted(self.codes.tags if codes is None else codes)
        for at in range(0, len(wanted), CODES_PER_QUERY):
            keys = wanted[at : at + CODES_PER_QUERY]
            with connection.chunked_cursor() as cursor:
                cursor.execute(
                    f"SELECT code_id, receiver_id, time_us FROM {Detection._meta.db_table} "
                    f"WHERE code_id IN ({', '.join(['%s'] * len(keys))})",
                    keys,
                )
                while fetched := cursor.fetchmany(rows):
                    yield self.attribute(pl.DataFrame(fetched, schema=STORED_COLUMNS, orient="row"))


def _periods(rows: Iterable[tuple], names: list[str]) -> pl.DataFrame:
    """Rows of times and keys as integers, sorted by the first column."""
    numbers = [[to_microseconds(v) if isinstance(v, datetime) else v for v in row] for row in rows]
    return pl.DataFrame(numbers, schema=dict.fromkeys(names, pl.Int64), orient="row").sort(names[0])
