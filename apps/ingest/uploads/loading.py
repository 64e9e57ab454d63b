"""Load files and folders in the foreground, with no worker."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl
from django.core.files import File

from apps.accounts.models import User
from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.storing import keyed_batches
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.models import Upload
from apps.ingest.records.sheets import draft_file
from apps.ingest.uploads.folders import find_files
from apps.ingest.uploads.receiving import folder_key, receive
from apps.ingest.uploads.report import Report, count_reasons, describe, matching_outcome, report_of
from apps.ingest.uploads.stored import read_upload
from apps.jobs.foreground import finish
from apps.jobs.models import Job
from apps.jobs.running import Watcher
from apps.studies.models import Study
from smoltweb.common.errors import Refusal

Reasons = Counter[str | None]


@dataclass(frozen=True)
class Loaded:
    path: Path
    status: str
    report: Report
    upload: Upload | None = None  # none where the file could not be opened
    already_loaded: bool = False

    @property
    def succeeded(self) -> bool:
        return self.status == Job.Status.SUCCEEDED


def load_paths(
    study: Study,
    paths: Iterable[Path | str],
    *,
    user: User | None = None,
    watcher: Watcher | None = None,
    **options: Any,
) -> list[Loaded]:
    """Load each file, going on past one that is refused: check `succeeded` of each."""
    if isinstance(mapping := options.get("mapping"), str):
        mapping = frozen_mapping(study, mapping) if mapping else None
    files = find_files(paths, Options(encoding=options.get("encoding", ""), mapping=mapping), study).files
    loaded, sending = [], uuid4().hex
    for done, path in enumerate(files):

        def watch(share: float, stage: str, done: int = done) -> None:
            if watcher:
                watcher((done + share) / len(files), f"{files[done].name}: {stage}")

        try:
            with path.open("rb") as opened:
                file = File(opened, path.name)
                upload, _ = receive(
                    study, file, user=user, queue=False, folder=folder_key(sending, path), **options
                )
        except (OSError, Refusal) as error:
            loaded.append(Loaded(path, Job.Status.FAILED, describe(None, [Problem(str(error))])))
            continue
        already_loaded = upload.job.status == Job.Status.SUCCEEDED
        finish(upload.job, watch)
        upload.refresh_from_db()
        report = _report_again(upload) if already_loaded else report_of(upload)
        loaded.append(Loaded(path, upload.job.status, report, upload, already_loaded))
    return loaded


def _report_again(upload: Upload) -> Report:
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
