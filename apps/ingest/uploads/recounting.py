"""What a loaded file's detections match now. Its report holds what they matched when it came."""

from collections import Counter

import polars as pl

from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.storing import keyed_batches
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.problems import Unreadable
from apps.ingest.models import Upload
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.report import Report, count_reasons, matching_outcome
from apps.ingest.uploads.stored import read_upload

Reasons = Counter[str | None]


def report_again(upload: Upload) -> Report:
    """For a second load of the same file, which adds nothing. A count that cannot be known is null."""
    report = upload.report or {}
    try:
        by_part = _reasons_by_part(upload, Matcher(upload.study))
    except Unreadable:
        by_part = None
    again = _nothing_new(report, None if by_part is None else sum(by_part.values(), Counter()))
    if "parts" in report:
        again["parts"] = [_nothing_new(part, (by_part or {}).get(part["name"])) for part in report["parts"]]
    return again


def _nothing_new(report: Report, reasons: Reasons | None) -> Report:
    now = {"new": 0, "updated": 0, "duplicates": report["rows"], "created": {}, "changes": []}
    now |= dict.fromkeys(matching_outcome(Counter())) if reasons is None else matching_outcome(reasons)
    return {key: now.get(key, value) for key, value in report.items()}


def _reasons_by_part(upload: Upload, matcher: Matcher) -> dict[str | None, Reasons]:
    if "matched" not in (upload.report or {}) or upload.undone:
        return {}
    if upload.kind == "archive":
        members = upload.members.select_related("study")
        return {each.name: sum(_reasons_by_part(each, matcher).values(), Counter()) for each in members}
    by_part: dict[str | None, Reasons] = {}
    for reading in read_upload(upload):
        if not isinstance(reading.content, Detections):
            continue
        frame: pl.DataFrame = reading.content.frame
        receivers = draft_file(upload.study, reading).receivers if len(frame) else {}
        if any(receiver.pk is None for receiver in receivers.values()):
            raise Unreadable("A receiver has been renamed since.")
        batches = keyed_batches(upload.study, frame, receivers) if len(frame) else ()
        by_part[reading.part] = sum((count_reasons(matcher, each, upload.pk) for each in batches), Counter())
    return by_part
