"""Bytes that the study already has. Crews send a folder again and again, and that must undo nobody's work."""

from collections import Counter
from copy import copy

import polars as pl

from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.storing import keyed_batches
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.readers import Content, Reading
from apps.ingest.models import Upload
from apps.ingest.records.sheets import draft_file
from apps.ingest.upgrades.times import READ_BY
from apps.ingest.uploads.report import Report, count_reasons, items_of, matching_outcome
from apps.ingest.uploads.stored import read_upload
from apps.jobs.models import Job

NO_SHEETS = ("detections", "events", "histories", "")
LARGEST_EMPTY_DOWNLOAD = 4096  # bytes: a header, and perhaps a title
LARGEST_DOWNLOAD_COMPARED = 8_000_000  # bytes: a request reads these, and leaves larger ones to the worker
ENDED_EARLY = (Job.Status.FAILED, Job.Status.CANCELLED)

Reasons = Counter[str | None]


def earlier_uploads(upload: Upload) -> list[Upload]:
    """Those of the same file that are not undone, the latest first."""
    same = list(upload.study.uploads.filter(sha256=upload.sha256, undone=None).select_related("job"))
    for each in same:
        each.study = upload.study
    if same and _is_known_by_name(upload):
        return [each for each in same if _file_name(each) == _file_name(upload)]
    return same


def _file_name(upload: Upload) -> str:
    return upload.name.rpartition("/")[2]


def _is_known_by_name(upload: Upload) -> bool:
    """Empty downloads all have the same bytes, and only the name tells the receiver."""
    try:
        return (
            upload.kind == "detections"
            and upload.size <= LARGEST_EMPTY_DOWNLOAD
            and not read_upload(upload)[0].rows
        )
    except Unreadable:
        return False


def is_doubled(earlier: list[Upload], upload: Upload) -> bool:
    """Whether 0.2.0 left two readings of this download, and the options now say which is right."""

    def worksheet(each: Upload) -> str | None:
        return each.options.get("mapping", {}).get("worksheet")

    readings = {
        frozenset(each.downloads.filter(rows__gt=0).values_list("receiver", "first", "last"))
        for each in (earlier if upload.options and len(earlier) > 1 else ())
        if worksheet(each) == worksheet(upload)
    }
    return len(readings - {frozenset()}) > 1 and not any(each.job.is_active for each in earlier)


def does_for(earlier: Upload, upload: Upload) -> bool:
    """Whether an upload of the same bytes, loaded or on its way, leaves this one nothing to do."""
    if earlier.job.status in ENDED_EARLY:
        return False
    says_more = not upload.options.items() <= earlier.options.items()
    if says_more and (earlier.kind == "archive" or not _reads_alike(earlier, upload.options)):
        return False
    if earlier.job.is_active:
        if upload.archive:
            return False  # it cannot wait for a job that waits behind its archive
        if upload.overwrite and (not earlier.overwrite or _has_later_sheets(earlier)):
            return False
        return upload.answers.items() <= earlier.answers.items()
    if earlier.kind == "archive":
        return not upload.overwrite and _is_whole(earlier, upload.ask_first)
    return not (upload.overwrite and _is_overtaken(earlier))


def _is_whole(archive: Upload, may_wait: bool) -> bool:
    """Whether each of its files is still loaded, or waits for a person who is to be asked."""
    keys = [
        part.get("upload") for part in items_of(archive.report, "parts") if part.get("status") != "failed"
    ]
    return all(
        not each.undone and (each.job.status not in ENDED_EARLY or (may_wait and each.is_held))
        for each in archive.study.uploads.filter(pk__in=keys).select_related("job")
    )


def _reads_alike(earlier: Upload, options: dict) -> bool:
    """One clock or date order is often given for a whole folder, and means nothing to most of its files."""
    if earlier.kind in NO_SHEETS and earlier.size > LARGEST_DOWNLOAD_COMPARED:
        return False
    again = copy(earlier)
    again.options = earlier.options | options
    if "encoding" in options:
        again.utf8_file = ""
    try:
        then, now = read_upload(earlier), read_upload(again)
    except Unreadable:
        return False
    # To call it an extract adds to what it proves. That replaces no reading, and can be undone by itself.
    return read_alike(then, now) and _extracts(then) == _extracts(now)


def _extracts(readings: list[Reading]) -> list[bool]:
    return [each.content.is_extract for each in readings if isinstance(each.content, Detections)]


def read_alike(one: list[Reading], other: list[Reading]) -> bool:
    return len(one) == len(other) and all(
        a.format.kind == b.format.kind and _same(a.content, b.content) and not errors(b.problems)
        for a, b in zip(one, other, strict=True)
    )


def _same(one: Content | None, other: Content | None) -> bool:
    if isinstance(one, Detections) and isinstance(other, Detections):
        return (
            one.frame.equals(other.frame) and one.models == other.models and _same(one.events, other.events)
        )
    if isinstance(one, Events) and isinstance(other, Events):
        return one.frame.equals(other.frame)
    return one == other


def _has_later_sheets(upload: Upload) -> bool:
    later = upload.study.uploads.filter(job__gt=upload.job_id).exclude(kind__in=NO_SHEETS)
    return upload.kind not in NO_SHEETS and later.exists()


def _is_overtaken(upload: Upload) -> bool:
    """Whether the study would end with other values than this sheet's, unless it is loaded once more."""
    if upload.kind in NO_SHEETS:
        return False
    waiting = upload.study.uploads.filter(job__status__in=[Job.Status.QUEUED, Job.Status.RUNNING])
    if waiting.exclude(kind__in=(*NO_SHEETS, "archive")).exists():
        return True
    today = copy(upload)
    today.answers = {code: choice for code, choice in upload.answers.items() if code != READ_BY}
    try:
        drafts = [draft_file(upload.study, reading, today) for reading in read_upload(today)]
    except Unreadable:
        return True
    return any(draft.changes_anything or errors(draft.problems) for draft in drafts)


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
        names = {part.get("upload"): part["name"] for part in items_of(upload.report, "parts")}
        files = upload.study.uploads.filter(pk__in=names).select_related("study")
        return {names[each.pk]: sum(_reasons_by_part(each, matcher).values(), Counter()) for each in files}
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
