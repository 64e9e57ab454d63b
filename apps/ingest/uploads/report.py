"""What a file holds and what loading it did, as JSON for `inspect`, `load`, pages and the API.

A file of several parts, such as a workbook or an archive, has one report for them all.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from datetime import datetime
from typing import Any

import polars as pl

from apps.ingest.detections.batches import Batches
from apps.ingest.detections.matching import BATCH_ROWS, Matcher, Reason
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.problems import Problem, errors, in_order, told_once
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from smoltweb.common.times import from_microseconds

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
            "extract": reading.content.is_extract,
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
    if (
        reading
        and (unread := reading.columns.unread() if reading.columns else reading.unread_columns) is not None
    ):
        report["unread_columns"] = unread
    return {**report, "problems": [asdict(problem) for problem in told_once(in_order(problems))]}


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
    changes = sorted(draft.changes(), key=lambda change: "edited_at" not in change)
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


SUMS = ("rows", "new", "updated", "duplicates", "copies", "retimed", "matched", "strays")
TALLIES = ("unmatched", "created", "left_out", "series", "missing_days", "qualifiers")
LISTS = ("changes", "unread_sheets")
OUTCOME = (
    "questions",
    "histories_changed",
    "new",
    "updated",
    "copies",
    "retimed",
    "matched",
    "strays",
    "unmatched",
    "created",
    "changes",
)

Part = tuple[str | None, Report]


def combine(parts: list[Part], container: str = "workbook", notes: Iterable[Problem] = ()) -> Report:
    """With one readable part it is that part's report. `container` is the kind where the parts' differ."""
    problems = [
        {**problem, "part": _place(name, problem.get("part"), container)}
        for name, report in parts
        for problem in report["problems"]
    ]
    read = [report for _, report in parts if report["format"]] or [parts[0][1]]
    whole = dict(read[0]) if len(read) == 1 else _total(read, container)
    if len(parts) > 1 or container == "archive":
        unlisted = ("problems", "changes", "parts")
        whole["parts"] = [
            {"name": name, **{key: value for key, value in report.items() if key not in unlisted}}
            for name, report in parts
        ]
    whole = {key: value for key, value in whole.items() if key not in ("problems", "upload", "status")}
    return {**whole, "problems": [*problems, *map(asdict, notes)]}


def _place(name: str | None, within: str | None, container: str) -> str | None:
    return ", ".join(filter(None, [name, within])) if container == "archive" else within or name


def _total(reports: list[Report], container: str) -> Report:
    def values(key: str) -> list:
        return [report[key] for report in reports if report.get(key) is not None]

    formats, kinds = set(values("format")), set(values("kind"))
    total: Report = {
        "format": formats.pop() if len(formats) == 1 else "mixed",
        "kind": kinds.pop() if len(kinds) == 1 else container,
        **{key: sum(values(key)) for key in SUMS if values(key)},
    }
    for key in filter(values, TALLIES):
        tally: Counter[str] = Counter()
        for counts in values(key):
            tally.update(counts)
        total[key] = dict(tally)
    if values("extract"):
        total["extract"] = any(values("extract"))
    if values("first"):
        total["first"] = min(values("first"), key=datetime.fromisoformat)
        total["last"] = max(values("last"), key=datetime.fromisoformat)
    for key in filter(values, LISTS):
        total[key] = [each for listed in values(key) for each in listed]
    if unread := values("unread_columns"):
        total["unread_columns"] = list(dict.fromkeys(name for names in unread for name in names))
    return total


def without_outcome(report: Report) -> Report:
    """For a file that was refused after some of its parts had been saved, and so rolled back."""
    kept = {key: value for key, value in report.items() if key not in OUTCOME}
    return kept | ({"parts": list(map(without_outcome, kept["parts"]))} if "parts" in kept else {})


def as_warnings(report: Report) -> Report:
    """For a part whose refusal does not refuse the whole."""
    problems = [
        {**each, "level": "warning", "message": f"This file was passed over. {each['message']}"}
        for each in report["problems"]
    ]
    return {**report, "problems": problems}


def items_of(report: Report | None, name: str) -> list[dict[str, Any]]:
    """One of its lists, where the report comes from an archive and may hold anything."""
    listed = (report or {}).get(name)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []


def errors_in(report: Report) -> list[Problem]:
    return errors(Problem(**fields) for fields in report["problems"])


def lacks_date_order(report: Report) -> bool:
    """Then it is worth a second try after the files that came with it, whose dates may settle the order."""
    return any("date_order" in problem.options for problem in errors_in(report))


def first_error(upload: Upload, report: Report) -> str:
    first, *others = errors_in(report)
    return f"{upload.name}, {first}" + (f" The report lists {len(others):,} more." if others else "")


def report_of(upload: Upload) -> Report:
    return upload.report or describe(None, [Problem(upload.job.error or "The upload was cancelled.")])
