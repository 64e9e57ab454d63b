"""Boil a study's detections down to visits, counts, and the runs that count nowhere."""

from collections import defaultdict
from dataclasses import dataclass

import polars as pl
from django.db.models import Count

from apps.ingest.detections.matching import Matcher, Reason
from apps.ingest.detections.queries import CODES_PER_QUERY
from apps.ingest.models import Detection
from apps.studies.identifiers import Code, same_code
from apps.studies.models import Study
from apps.tracks.rules.fieldwork import Doubt, FishRecord, UnusedDetections
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.visits import VISIT_COLUMNS, find_visits

DOUBTS = {
    Reason.BEFORE_RELEASE: Doubt.BEFORE_RELEASE,
    Reason.AFTER_RECOVERY: Doubt.AFTER_RECOVERY,
    Reason.OUTSIDE_DEPLOYMENT: Doubt.NO_DEPLOYMENT,
    Reason.NO_LINE: Doubt.NO_LINE,
}


def _schema(*names: str) -> pl.Schema:
    return pl.Schema(
        {name: pl.String() if name.endswith(("line", "reason")) else pl.Int64() for name in names}
    )


COUNTS = _schema("code", "receiver", "rows")
VISITS = _schema("tag", *VISIT_COLUMNS)
UNUSED = _schema("tag", "reason", "receiver", "station", "first_us", "rows")


@dataclass(frozen=True)
class DetectionCounts:
    detections: int
    strays: int  # detections of codes that are no tag's
    stray_codes: int


def count_pairs(study: Study, receivers: list[int] | None = None) -> pl.DataFrame:
    """The detections of each code at these receivers, or at all."""
    rows = Detection.objects.filter(code__in=study.heard_codes.values("pk"))
    if receivers is not None and len(receivers) <= CODES_PER_QUERY:
        rows = rows.filter(receiver__in=receivers)
    pairs = rows.values_list("code", "receiver").annotate(rows=Count("*"))
    counts = pl.DataFrame(list(pairs), COUNTS, orient="row")
    return counts if receivers is None else counts.filter(pl.col("receiver").is_in(receivers))


def count_detections(by_code: dict[int, int], matcher: Matcher) -> DetectionCounts:
    strays = by_code.keys() - matcher.codes.tags.keys() - set(matcher.codes.ambiguous)
    return DetectionCounts(sum(by_code.values()), sum(by_code[code] for code in strays), len(strays))


def predation_codes(study: Study, matcher: Matcher) -> set[tuple[int, int]]:
    """Each heard code by which a tag says that it was eaten, and that tag. A sheet may omit the space."""
    marked = defaultdict(list)
    for each in study.tag_codes.filter(is_predation=True):
        marked[each.tag_id].append(same_code(each.code))
    return {
        (key, tag)
        for code, key in matcher.heard.items()
        for tag in matcher.codes.senders(key)
        for mark in marked.get(tag, ())
        if (heard := same_code(code)).number == mark.number
        and (heard.space == mark.space or not heard.space or not mark.space)
    }


class TagReader:
    def __init__(self, study: Study, matcher: Matcher, thresholds: Thresholds) -> None:
        self._matcher, self._thresholds = matcher, thresholds
        self._predation = pl.DataFrame(
            list(predation_codes(study, matcher)), _schema("code", "tag"), orient="row"
        ).with_columns(is_predation=True)
        self._lines = dict(study.places.values_list("pk", "name"))
        first: dict[Code, int] = {}
        self._first_spelling = {
            key: first.setdefault(same_code(code), key)
            for code, key in matcher.heard.items()
            if key in matcher.codes.tags
        }

    def read(self, codes: list[int]) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The visits and the unused runs of some tags. Give all the heard codes of each."""
        if not (batches := list(self._matcher.batches(codes))):
            return VISITS.to_frame(), UNUSED.to_frame()
        detections = pl.concat(batches)
        unused = (
            detections.drop_nulls("reason")
            .group_by("tag", "fish", "reason", "receiver", "station")
            .agg(first_us=pl.col("time_us").min(), rows=pl.len())
        )
        counted = detections.filter(pl.col("reason").is_null()).join(
            self._predation, on=["code", "tag"], how="left", maintain_order="left"
        )
        by_name = pl.Enum(sorted(self._lines.values()))
        visits = find_visits(
            counted.select(
                "fish",
                "receiver",
                "time_us",
                line=pl.col("line").replace_strict(self._lines, return_dtype=by_name),
                code=pl.col("code").replace_strict(self._first_spelling, return_dtype=pl.Int64),
                is_predation=pl.col("is_predation").fill_null(False),
            ),
            self._thresholds,
        ).join(counted.group_by("fish").agg(pl.col("tag").first()), on="fish", maintain_order="left")
        return visits.select(VISITS.names()).cast(VISITS), unused.select(UNUSED.names()).cast(UNUSED)


def unused_detections(
    study: Study, matcher: Matcher, fish: dict[int, FishRecord], runs: pl.DataFrame, by_code: dict[int, int]
) -> list[UnusedDetections]:
    """The detections of a fish's tag, or of a code much like it, that count nowhere."""
    stations = dict(study.stations.values_list("pk", "name"))
    receivers = dict(study.receivers.values_list("pk", "serial"))
    carriers: dict[int, list[FishRecord]] = defaultdict(list)
    for tag, key in study.fish.order_by("release_group__release_time").values_list("tag", "pk"):
        carriers[tag].append(fish[key])
    unused = [
        UnusedDetections(Doubt.OTHER_CODE_SPACE, carriers[tag][0].fish_id, code, by_code[key])
        for key, (tag, code) in sorted(_lookalikes(study, matcher).items())
        if carriers[tag] and key in by_code
    ]
    for tag, reason, receiver, station, first_us, rows in runs.iter_rows():
        carried, doubt = carriers[tag], DOUBTS[reason]
        if not carried:  # a spare tag that has taken a code over
            continue
        earlier = [each for each in carried if each.release_us <= first_us]
        whose = carried[len(earlier)] if doubt == Doubt.BEFORE_RELEASE else (earlier or carried[:1])[-1]
        source = stations[station] if doubt == Doubt.NO_LINE else receivers[receiver]
        unused.append(UnusedDetections(doubt, whose.fish_id, source, rows))
    return unused


def _lookalikes(study: Study, matcher: Matcher) -> dict[int, tuple[int, str]]:
    """Stray codes with the number of a tag that was never heard: that tag, and the stray code as text."""
    claimed = {*matcher.codes.tags, *matcher.codes.ambiguous}
    heard_tags = {tag for code in matcher.codes.tags for tag in matcher.codes.senders(code)}
    heard_tags.update(tag for each in matcher.codes.ambiguities for tag in each.tags)
    codes = sorted(study.tag_codes.values_list("number", "space", "tag"))
    silent = {number: tag for number, _, tag in codes if tag not in heard_tags}
    return {
        key: (silent[code.number], str(code))
        for code, key in matcher.heard.items()
        if code.number in silent and key not in claimed
    }
