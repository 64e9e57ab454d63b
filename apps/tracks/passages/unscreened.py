"""All that is known of a study before any visit is screened."""

import sys
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl
from django.apps import apps
from django.db.models import QuerySet

from apps.ingest.detections.downloads import listening_evidence
from apps.ingest.detections.extracts import extracts_of
from apps.ingest.detections.matching import Matcher
from apps.ingest.models import Download
from apps.ingest.models.downloads import ClockCorrection
from apps.ingest.models.events import ReceiverLog
from apps.studies.models import Condition, Member, Study, StudyRecord
from apps.tracks.passages import visit_cache
from apps.tracks.passages.detections import DetectionCounts, count_detections, unused_detections
from apps.tracks.passages.fieldwork import read_fieldwork, read_fish
from apps.tracks.passages.silences import with_judged_deployments
from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.visits import VISIT_COLUMNS
from apps.tracks.rules.tracks import Visit
from smoltweb.queries.row_text import rows_as_json


class Sources(NamedTuple):
    """The rows that an Unscreened was made from."""

    records: list  # with the heard codes
    downloads: list


@dataclass(frozen=True)
class Unscreened:
    sources: Sources
    gaps: tuple[float, float]
    fieldwork: Fieldwork
    counts: DetectionCounts
    cached: visit_cache.VisitCache
    spans: dict[str, tuple[int, int]]  # by fish ID: the first row of its visits, and their number
    builds: dict[str, tuple[int, int]]  # by fish ID: the same only while its visits are
    fish: dict[int, FishRecord]  # by key

    def visits_of(self, fish_ids: list[str]) -> dict[str, list[Visit]]:
        """New ones each time, as screening writes on them."""
        spans = {fish_id: self.spans[fish_id] for fish_id in fish_ids if fish_id in self.spans}
        rows = [row for first, length in spans.values() for row in range(first, first + length)]
        chosen = self.cached.visits.select(pl.col(VISIT_COLUMNS[1:]).gather(pl.Series(rows, dtype=pl.Int64)))
        visits = map(_visit, chosen.iter_rows())
        return {fish_id: [next(visits) for _ in range(length)] for fish_id, (_, length) in spans.items()}


def _visit(row: tuple) -> Visit:
    """Hundreds of thousands of visits share a few names."""
    visit = Visit(*row)
    visit.line = sys.intern(visit.line)
    visit.before_line = visit.before_line and sys.intern(visit.before_line)
    return visit


def read_sources(study: Study) -> Sources:
    """Unconverted, which is quick. Detections go by download."""
    records = [
        model
        for model in apps.get_app_config("studies").get_models()
        if issubclass(model, StudyRecord) and model not in (Member, Condition) and not model._meta.proxy
    ]
    downloads = Download.objects.filter(upload__study=study)
    listed: list[QuerySet] = [
        *(model._base_manager.filter(study=study) for model in records),
        study.heard_codes.values_list("pk", "space", "number"),
    ]
    logged: list[QuerySet] = [
        downloads.values_list("pk", "receiver", "rows", "upload__sha256", "upload__job__created"),
        ClockCorrection.objects.filter(download__upload__study=study),
        ReceiverLog.objects.filter(upload__study=study).values_list("pk", "upload__job__created"),
    ]
    return Sources(
        [
            study.timezone,
            study.default_tag_life_days,
            *(rows_as_json(each.order_by("pk")) for each in listed),
        ],
        [*(rows_as_json(each.order_by("pk")) for each in logged), *sorted(extracts_of(study))],
    )


def read_unscreened(
    study: Study,
    sources: Sources,
    thresholds: Thresholds,
    old: visit_cache.VisitCache | None,
    last: Unscreened | None = None,
) -> Unscreened:
    matcher = Matcher(study)
    fish = last.fish if last and last.sources.records == sources.records else read_fish(study, matcher)
    cached = visit_cache.up_to_date(old, study, matcher, thresholds)
    by_code = dict(cached.counts.group_by("code").agg(pl.col("rows").sum()).iter_rows())
    unused = unused_detections(study, matcher, fish, cached.unused, by_code)
    spans = cached.visits.with_row_index().group_by("fish", "tag").agg(pl.col("index").min(), pl.len())
    evidence = listening_evidence(study)
    fieldwork = replace(read_fieldwork(study, fish, evidence), unused=unused)
    return Unscreened(
        sources,
        visit_cache.gaps(thresholds),
        with_judged_deployments(fieldwork, study, fish, evidence, cached, matcher),
        count_detections(by_code, matcher),
        cached,
        spans={fish[key].fish_id: (first, length) for key, _, first, length in spans.rows()},
        builds={fish[key].fish_id: (key, cached.builds[tag]) for key, tag, *_ in spans.rows()},
        fish=fish,
    )
