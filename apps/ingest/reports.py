"""What a file holds and what loading it did, as JSON for `inspect`, `load`, pages and the API."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import polars as pl

from apps.ingest.detections.batches import Batches
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.problems import Problem, in_order
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.matching import BATCH_ROWS, Matcher, Reason
from apps.ingest.models import from_microseconds
from apps.ingest.storing.draft import Draft

Report = dict[str, Any]
MOST_CHANGES_LISTED = 10_000


def describe(reading: Reading | None, problems: Iterable[Problem]) -> Report:
    report: Report = {"format": None, "kind": None, "rows": 0}
    if reading:
        report = {"format": reading.format.name, "kind": reading.format.kind, "rows": reading.rows}
    if reading and isinstance(reading.content, Detections):
        frame = reading.content.frame
        batches, repeats = Batches(frame), reading.content.repeats
        if repeats is None:
            repeats = len(frame) - sum(each.n_unique(["same", "receiver", "time_us"]) for each in batches)
        report |= {
            "tags": batches.codes["same"].n_unique(),
            "receivers": frame["receiver"].n_unique(),
            "duplicates": repeats,
            "first": iso_time(frame["time_us"].min()),
            "last": iso_time(frame["time_us"].max()),
        }
        if reading.content.left_out:
            report["left_out"] = reading.content.left_out
    elif reading and isinstance(reading.content, Events):
        times = reading.content.frame["time_us"]
        report |= {
            "receivers": len(reading.content.models),
            "first": iso_time(times.min()),
            "last": iso_time(times.max()),
        }
    elif reading and isinstance(reading.content, Sheet):
        report |= {key: value for key, value in reading.content.facts.items() if value}
    elif reading and not isinstance(reading.content, Sheet | Detections | Events):
        report |= reading.content.summary()
    if reading and reading.unread_sheets:
        report["unread_sheets"] = reading.unread_sheets
    return {**report, "problems": [asdict(problem) for problem in in_order(problems)]}


def iso_time(time_us: Any) -> str | None:
    """In UTC, with only as many decimals as it has."""
    if time_us is None:
        return None
    digits = "microseconds" if time_us % 1000 else "milliseconds" if time_us % 1_000_000 else "seconds"
    return from_microseconds(time_us).isoformat(timespec=digits).replace("+00:00", "Z")


def sheet_outcome(draft: Draft) -> Report:
    """Ask before the draft is saved."""
    named = draft.named.values()
    new = sum(record.pk is None for record in named)
    updated = sum(record.pk is not None and record in draft.before for record in named)
    changes = list(draft.changes())
    if more := len(changes[MOST_CHANGES_LISTED:]):
        draft.warn(None, f"{more:,} more changes are not listed. Each record's history has them.")
    return {
        "new": new,
        "updated": updated,
        "duplicates": draft.reading.rows - new - updated,
        "created": {str(model._meta.verbose_name_plural): len(made) for model, made in draft.new.items()},
        "changes": changes[:MOST_CHANGES_LISTED],
    }


def count_reasons(matcher: Matcher, detections: pl.DataFrame, upload: int) -> Counter[str | None]:
    reasons: Counter[str | None] = Counter()
    rows = detections.select("code", "receiver", "time_us")
    if matcher.clocks.receivers:
        rows = rows.with_columns(upload=upload)
    for batch in rows.iter_slices(BATCH_ROWS):
        reasons.update(dict(matcher.attribute(batch)["reason"].value_counts().rows()))
    return reasons


def matching_outcome(reasons: Counter[str | None]) -> Report:
    return {
        "matched": reasons[None],
        "strays": reasons[Reason.STRAY],
        "unmatched": {reason.value: reasons[reason] for reason in Reason},
    }
