"""Each tag's unscreened visits, kept in a file so that a change rebuilds only the tags that it touches.

Nothing tells the cache of a change. Beside the visits it keeps all that they were built from, and compares
that with the study. So it may be old, or of a database since restored, or missing, and no answer differs.
"""

import hashlib
import inspect
import json
import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl
from django.core.cache import caches

from apps.ingest.clocks.applying import Clocks
from apps.ingest.detections.matching import Matcher
from apps.ingest.models import Download
from apps.studies.identifiers import same_code
from apps.studies.models import Study
from apps.tracks.passages.detections import COUNTS, UNUSED, VISITS, TagReader, count_pairs, predation_codes
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.visits import find_visits
from smoltweb.queries.row_text import rows_as_json

BATCH_DETECTIONS = 500_000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class VisitCache:
    """Tags, fish, codes and receivers are primary keys."""

    downloads: frozenset[tuple] = frozenset()  # each led by its receiver
    receivers: dict[int, list] = field(default_factory=dict)  # deployments and clock corrections
    tags: dict[int, tuple] = field(default_factory=dict)  # codes and carriers
    builds: dict[int, int] = field(default_factory=dict)  # by tag: the same number means the same visits
    counts: pl.DataFrame = field(default_factory=COUNTS.to_frame)
    visits: pl.DataFrame = field(default_factory=VISITS.to_frame)
    unused: pl.DataFrame = field(default_factory=UNUSED.to_frame)


def load(study: Study, thresholds: Thresholds) -> VisitCache | None:
    try:
        found = caches["visits"].get(_key(study, thresholds))
    except Exception as error:  # a damaged pickle can raise anything
        log.warning("The cache of visits could not be read, so they are built again: %r", error)
        return None
    return found if isinstance(found, VisitCache) else None


def save(study: Study, thresholds: Thresholds, built: VisitCache) -> None:
    try:
        caches["visits"].set(_key(study, thresholds), built)
    except OSError as error:
        log.warning("The cache of visits could not be written, which only costs time: %r", error)


def gaps(thresholds: Thresholds) -> tuple[float, float]:
    """The thresholds on which unscreened visits depend."""
    return float(thresholds.visit_gap_minutes), float(thresholds.seymour_window_minutes)


def _key(study: Study, thresholds: Thresholds) -> str:
    return "{}:{}:{}:{}".format(_code_version(), study.pk, *gaps(thresholds))


@cache
def _code_version() -> str:
    """An upgrade that could change a visit starts afresh, with no number for anybody to forget."""
    parts: list[Any] = [VisitCache, TagReader, find_visits, Matcher, Clocks]
    sources = b"".join(Path(inspect.getfile(part)).read_bytes() for part in parts)
    return hashlib.sha256(sources + pl.__version__.encode()).hexdigest()


def up_to_date(old: VisitCache | None, study: Study, matcher: Matcher, thresholds: Thresholds) -> VisitCache:
    """The old one itself, if nothing has changed."""
    downloads, tags = _downloads(study), _tags(study, matcher)
    receivers = _receivers(study, matcher, downloads)
    if old and (old.downloads, old.receivers, old.tags) == (downloads, receivers, tags):
        return old
    if old:
        counts = _recount(study, old, downloads)
        touched = _touched_codes(old, counts, downloads, receivers)
    else:
        old, counts, touched = VisitCache(), count_pairs(study), set()
    fresh = {tag for tag in tags if old.tags.get(tag) == tags[tag]}
    fresh = {tag for tag in fresh if touched.isdisjoint(tags[tag][0])}
    kept = pl.col("tag").is_in(list(fresh))
    visits, unused = [old.visits.filter(kept)], [old.unused.filter(kept)]
    reader = TagReader(study, matcher, thresholds)
    for codes in _batches({tag: tags[tag][0] for tag in tags.keys() - fresh}, counts):
        more_visits, more_unused = reader.read(codes)
        visits.append(more_visits)
        unused.append(more_unused)
    build = uuid4().int
    return VisitCache(
        downloads,
        receivers,
        tags,
        builds={tag: old.builds[tag] if tag in fresh else build for tag in tags},
        counts=counts,
        visits=pl.concat(visits).sort("fish", maintain_order=True),
        unused=pl.concat(unused).sort(UNUSED.names()),
    )


def _downloads(study: Study) -> frozenset[tuple]:
    """Detections come and go only with these. A restored database uses keys again, but not times."""
    downloads = Download.objects.filter(upload__study=study)
    of_upload = ["upload__sha256", "upload__job__created", "upload__report__retimed"]
    return frozenset(downloads.values_list("receiver", "upload", "pk", "rows", *of_upload))


def _receivers(study: Study, matcher: Matcher, downloads: frozenset[tuple]) -> dict[int, list]:
    facts: dict[int, list] = defaultdict(list)
    deployments = study.deployments.order_by("start", "pk")
    for row in deployments.values_list("receiver", "start", "end", "station", "station__line__name"):
        facts[row[0]].append(row)
    for receiver, upload, *_ in sorted(downloads):
        if pieces := matcher.clocks.pieces(receiver, upload):
            facts[receiver].append((upload, pieces))
    return dict(facts)


def _tags(study: Study, matcher: Matcher) -> dict[int, tuple]:
    """For each tag that was heard and is in a fish: its heard codes, and all else that gives it visits.

    Tags that share a code have all of it in common, so that they are built together.
    """
    codes, facts, kin = defaultdict(list), defaultdict(list), _kin(matcher)
    carriers = study.fish.exclude(tag=None).order_by("pk")
    columns = ["tag", "pk", "release_group__release_time", "recovered_time"]
    for row in json.loads(rows_as_json(carriers.values_list(*columns))):
        facts[kin.get(row[0], row[0])].append(row)
    carried = {row[0] for rows in facts.values() for row in rows}
    for tag, time in matcher.handovers():
        facts[kin.get(tag, tag)].append([tag, time])
    marks, predation = defaultdict(list), predation_codes(study, matcher)
    for code, key in sorted(matcher.heard.items()):
        if senders := matcher.codes.senders(key):
            first = kin.get(senders[0], senders[0])
            codes[first].append(key)
            marks[first].append((*same_code(code), *((tag, (key, tag) in predation) for tag in senders)))
    firsts = {tag: kin.get(tag, tag) for tag in carried}
    return {
        tag: (codes[first], marks[first], facts[first]) for tag, first in firsts.items() if first in codes
    }


def _kin(matcher: Matcher) -> dict[int, int]:
    """For each tag that shares a heard code, the first of all the tags that such codes join it to."""
    families: dict[int, set[int]] = {}
    for senders in matcher.codes.shared.values():
        family = set(senders).union(*(families.get(tag, ()) for tag in senders))
        families |= dict.fromkeys(family, family)
    return {tag: min(family) for tag, family in families.items()}


def _recount(study: Study, old: VisitCache, downloads: frozenset[tuple]) -> pl.DataFrame:
    if not (changed := [*{each[0] for each in downloads ^ old.downloads}]):
        return old.counts
    return pl.concat([old.counts.filter(~pl.col("receiver").is_in(changed)), count_pairs(study, changed)])


def _touched_codes(
    old: VisitCache, counts: pl.DataFrame, downloads: frozenset[tuple], receivers: dict[int, list]
) -> set[int]:
    """Where downloads were only added, a count tells. Not where one was taken back, or moved pings."""
    unsure = {each[0] for each in old.downloads - downloads}
    unsure |= {receiver for receiver, *_, retimed in downloads - old.downloads if retimed}
    unsure |= {key for key in {*receivers, *old.receivers} if receivers.get(key) != old.receivers.get(key)}
    heard_there = pl.concat([old.counts, counts]).filter(pl.col("receiver").is_in(list(unsure)))
    return {*heard_there["code"], *counts.join(old.counts, on=COUNTS.names(), how="anti")["code"]}


def _batches(codes_of: dict[int, list[int]], counts: pl.DataFrame) -> Iterator[list[int]]:
    """Whole tags, as many as stay within the bound."""
    rows = dict(counts.group_by("code").agg(pl.col("rows").sum()).iter_rows())
    batch: list[int] = []
    size = 0
    for codes in sorted(set(map(tuple, codes_of.values()))):
        more = sum(rows.get(code, 0) for code in codes)
        if batch and size + more > BATCH_DETECTIONS:
            yield batch
            batch, size = [], 0
        batch += codes
        size += more
    if batch:
        yield batch
