"""Set each receiver's signs of listening against the fish that came by.

Visits are taken before screening, so that no threshold or decision changes when a receiver listened.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from apps.ingest.detections.downloads import Evidence
from apps.ingest.detections.extracts import Extract
from apps.ingest.detections.matching import Matcher
from apps.studies.models import Study
from apps.tracks.passages.visit_cache import VisitCache
from apps.tracks.rules.fieldwork import Fieldwork, FishRecord, TagTestRecord
from apps.tracks.rules.histories.extracts import ExtractRows, with_extracts
from apps.tracks.rules.histories.passing import Passing
from apps.tracks.rules.histories.silences import Signs, with_silences
from apps.tracks.rules.network import Network

MOST_LONE_HITS = 0.5  # of a line's fish; with more, that is how it hears real ones


def with_judged_deployments(
    fieldwork: Fieldwork,
    study: Study,
    fish: dict[int, FishRecord],
    evidence: Mapping[int, Evidence],
    cached: VisitCache,
    matcher: Matcher,
) -> Fieldwork:
    smolts = {key: each for key, each in fish.items() if not each.is_predator and not each.tag_fault}
    network = Network(fieldwork.lines, fieldwork.reaches)
    visits = cached.visits.join(_numbered("fish", list(smolts), pl.Int64, "row"), on="fish").join(
        _numbered("line", list(network.lines), pl.String, "column"), on="line"
    )
    arrivals, departures = _stays(visits, (len(smolts), len(network.lines)))
    tests = [TagTestRecord(*row) for row in study.test_tags.values_list(*TagTestRecord._fields)]
    passing = Passing(network, list(smolts.values()), arrivals, departures, tests)
    heard = _fish_by_receiver(study, visits, cached.counts, matcher)
    signs = [
        Signs(own.alive, own.ended, heard.get(each.receiver, ()), own.own_latest)
        if (own := evidence.get(each.key))
        else Signs()
        for each in fieldwork.deployments
    ]
    covered = with_extracts(fieldwork.deployments, signs, _extracts(evidence), passing, visits)
    judged = with_silences(covered, signs, fieldwork.outages, passing)
    return replace(fieldwork, deployments=judged)


def _extracts(evidence: Mapping[int, Evidence]) -> list[ExtractRows]:
    rows: dict[Extract, dict[int, tuple[int, int]]] = defaultdict(dict)
    for key, own in evidence.items():
        for extract, span in own.extracts.items():
            rows[extract][key] = span
    return [ExtractRows(spans, extract.loaded) for extract, spans in rows.items()]


def _numbered(name: str, values: list, kind: type[pl.DataType], number: str) -> pl.DataFrame:
    return pl.DataFrame({name: values}, {name: kind}).with_row_index(number)


def _stays(visits: pl.DataFrame, shape: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """Arrivals and departures. Lone hits may be false, and would put fish at a line long after the run."""
    is_longer = pl.col("detections") > 1
    first = (
        visits.group_by("row", "column")
        .agg(
            of_all=pl.col("first_us").min(),
            of_longer=pl.when(is_longer).then("first_us").min(),
            left=pl.when(is_longer).then("last_us").max(),
        )
        .with_columns(
            time=pl.when(pl.col("of_longer").is_null().mean().over("column") > MOST_LONE_HITS)
            .then("of_all")
            .otherwise("of_longer")
        )
    )
    arrivals, departures = np.full(shape, np.nan), np.full(shape, np.nan)
    cells = first["row"].to_numpy(), first["column"].to_numpy()
    arrivals[cells], departures[cells] = first["time"].to_numpy(), first["left"].to_numpy()
    return arrivals, departures


def _fish_by_receiver(
    study: Study, visits: pl.DataFrame, counts: pl.DataFrame, matcher: Matcher
) -> dict[str, np.ndarray]:
    """By serial, the rows of the fish whose tags it has ever heard."""
    senders = [(code, tag) for code in matcher.codes.tags for tag in matcher.codes.senders(code)]
    codes = pl.DataFrame(senders, {"code": pl.Int64, "tag": pl.Int64}, orient="row")
    pairs = counts.join(codes, on="code").join(visits.select("tag", "row").unique(), on="tag")
    serials = dict(study.receivers.values_list("pk", "serial"))
    return {serials[key]: own["row"].to_numpy() for (key,), own in pairs.group_by("receiver")}
