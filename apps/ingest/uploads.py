"""The job that reads an upload and saves it, whole or not at all."""

from datetime import datetime, time

import polars as pl

from apps.ingest.downloads import latest_downloads
from apps.ingest.formats.files import read_file
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.readings import Detections, Reading
from apps.ingest.formats.times import Options
from apps.ingest.formats.vue import download_in_name
from apps.ingest.matching import Matcher
from apps.ingest.models import Download, Upload
from apps.ingest.reports import Report, describe, matching_outcome, sheet_outcome
from apps.ingest.storing import detections
from apps.ingest.storing.draft import Draft
from apps.ingest.storing.sheets import draft_file
from apps.jobs.running import Run
from smoltweb.refusal import Refusal


def read_upload(upload: Upload) -> Reading:
    try:
        with upload.file.open("rb") as file:
            data = file.read()
    except OSError as error:
        raise Unreadable("The stored file is missing from the data folder. Upload it again.") from error
    return read_file(data, Options(timezone=upload.study.timezone, **upload.options))


def run_upload(run: Run) -> None:
    upload = Upload.objects.select_related("study", "uploaded_by").get(job=run.job)
    reading = None
    try:
        run.progress(0.05, "Reading the file")
        reading = read_upload(upload)
        run.progress(0.3, f"Checking {reading.rows:,} rows")
        with run.committing():
            upload.study.hold()
            upload.report = _save(upload, reading, run)
            upload.save(update_fields=["report"])
    except Unreadable as refusal:
        Upload.objects.filter(pk=upload.pk, job=run.job).update(report=describe(reading, refusal.problems))
        first, *others = errors(refusal.problems)
        more = f" The report lists {len(others):,} more." if others else ""
        raise Refusal(f"{upload.name}, {first}{more} Nothing from this file was saved.") from refusal


def _save(upload: Upload, reading: Reading, run: Run) -> Report:
    draft = draft_file(upload.study, reading)
    if errors(draft.problems):
        raise Unreadable(*draft.problems)
    run.progress(0.4, "Saving")
    if not isinstance(reading.content, Detections):
        outcome = sheet_outcome(draft)
        _save_records(upload, draft)
        if reading.format.kind == "fish":
            _warn_of_ambiguities(draft, Matcher(upload.study))
    elif reading.rows:
        outcome = _save_detections(upload, draft, reading.content.frame, run)
    else:
        outcome = _save_empty_download(upload, draft)
    report = describe(reading, draft.problems) | outcome
    report["problems"] = report.pop("problems")  # last, where a reader of the JSON looks for them
    return report


def _save_records(upload: Upload, draft: Draft) -> None:
    if draft.changes_anything:
        upload.study.begin_change()
        draft.save(upload)


def _save_detections(upload: Upload, draft: Draft, frame: pl.DataFrame, run: Run) -> Report:
    study, changes = upload.study, list(draft.changes())
    _save_records(upload, draft)
    distinct = detections.with_keys(study, frame, draft.receivers)
    new = detections.insert(
        upload, distinct, lambda share: run.progress(0.4 + 0.5 * share, "Saving detections")
    )
    # Known detections still change something, where they are the first proof that a receiver listened.
    proven = None if new else latest_downloads(study)
    Download.objects.bulk_create(detections.downloads_in(upload, distinct))
    if new or proven != latest_downloads(study):
        study.begin_change()
    run.progress(0.9, "Matching detections to fish")
    matcher = Matcher(study)
    _warn_of_ambiguities(draft, matcher, set(distinct["code"].unique()))
    return {
        "new": new,
        "duplicates": len(frame) - new,
        **matching_outcome(matcher, distinct),
        "changes": changes,
    }


def _save_empty_download(upload: Upload, draft: Draft) -> Report:
    study = upload.study
    if named := download_in_name(upload.name):
        receiver, day = draft.receiver(*named[0]), datetime.combine(named[1], time(), study.zone)
        _save_records(upload, draft)
        proven = latest_downloads(study)
        Download.objects.create(upload=upload, receiver=receiver, rows=0, first=day, last=day)
        if proven != latest_downloads(study):
            study.begin_change()
        message = (
            f"From the file's name, receiver {receiver} was downloaded on {named[1]} and had heard nothing."
        )
    else:
        message = (
            "Nothing says which receiver this is, so it does not yet count as having listened. Set "
            "heard_nothing on its deployment, or name the file as VUE does (VR2W_109924_20110718_1.csv)."
        )
    draft.warn(None, f"The file has no detections. {message}")
    nothing = pl.DataFrame(schema=dict.fromkeys(["code", "receiver", "time_us"], pl.Int64))
    return {"new": 0, **matching_outcome(Matcher(study), nothing), "changes": []}


def _warn_of_ambiguities(draft: Draft, matcher: Matcher, codes: set[int] | None = None) -> None:
    for ambiguity in matcher.codes.ambiguities:
        if codes is None or not codes.isdisjoint(ambiguity.codes):
            draft.warn(None, ambiguity.message)
