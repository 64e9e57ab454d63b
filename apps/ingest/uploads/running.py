"""The job that reads an upload and saves it, whole or not at all."""

from apps.ingest.detections.events import save_events
from apps.ingest.detections.matching import Matcher
from apps.ingest.detections.saving import save_detections, save_empty_download, warn_of_ambiguities
from apps.ingest.effects import FishHistories, count_changed, histories_now
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.events import Events
from apps.ingest.formats.mark.captures import Histories
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.overwriting import ask_before_overwriting, check_kept
from apps.ingest.records.sheets import draft_file
from apps.ingest.undo.replacing import replace_earlier_readings, take_back_misread
from apps.ingest.uploads.holding import held_report
from apps.ingest.uploads.receiving import decline, receive_again
from apps.ingest.uploads.remembering import read_as_remembered, to_remember
from apps.ingest.uploads.repeats import earlier_uploads
from apps.ingest.uploads.report import (
    Report,
    combine,
    describe,
    errors_in,
    first_error,
    sheet_outcome,
    without_outcome,
)
from apps.ingest.uploads.unpacking import load_archive
from apps.ingest.versions.clashes import make_way
from apps.ingest.versions.leftovers import note_leftovers
from apps.jobs.models import Job
from apps.jobs.running import Run, Stopped, run_job
from smoltweb.common.errors import Refusal


class _Held(Exception):
    """Rolls back what the file would change, until a person has seen it."""

    def __init__(self, report: Report, histories: FishHistories) -> None:
        self.report, self.histories = report, histories


def run_upload(run: Run) -> None:
    upload = Upload.objects.select_related("study", "uploaded_by").get(job=run.job)
    if upload.kind == "archive":
        return load_archive(upload, run)
    row, report = Upload.objects.filter(pk=upload.pk, job=run.job), None
    try:
        run.progress(0.05, "Reading the file")
        readings = read_as_remembered(upload)
        run.progress(0.3, f"Checking {sum(reading.rows for reading in readings):,} rows")
        with run.committing():
            upload.study.hold()
            replaced = replace_earlier_readings(upload, readings, run)
            drafts: list[Draft] = []
            parts = [(reading.part, _save_reading(upload, reading, run, drafts)) for reading in readings]
            report = to_remember(upload, readings) | combine(parts, notes=replaced.notes)
            if found := errors_in(report):
                raise Unreadable(*found)
            if question := replaced.question(upload.study):
                drafts[0].ask(question)
            leftovers = note_leftovers(upload, drafts)
            report |= leftovers | {"problems": [*report["problems"], *leftovers.get("problems", [])]}
            if held := held_report(upload, drafts, report):
                raise _Held(held, histories_now(upload.study))
            answers = {each.code: draft.choice(each) for draft in drafts for each in draft.questions}
            row.update(report=report, kind=report["kind"], options=upload.options, answers=answers)
            for other in earlier_uploads(upload):
                if other.kind == report["kind"]:
                    decline(other)  # its question is settled
            followers = [receive_again(early) for draft in drafts for early in dict.fromkeys(draft.misread)]
    except _Held as held:
        upload.study.refresh_from_db()
        changed = count_changed(histories_now(upload.study), held.histories)
        with run.noting():  # together, or a second attempt would take the report as agreed to
            row.update(report=held.report | {"histories_changed": changed})
            Job.objects.filter(pk=run.job.pk).update(cancel_requested=True)
        raise Stopped from None
    except Unreadable as refusal:
        report = without_outcome(report) if report and errors_in(report) else describe(None, refusal.problems)
        with run.noting():
            row.update(report=report)
        raise Refusal(f"{first_error(upload, report)} Nothing from this file was saved.") from refusal
    for each in followers:
        run_job(each.job_id)


def _save_reading(upload: Upload, reading: Reading, run: Run, drafts: list[Draft]) -> Report:
    """The caller holds the study, in a transaction. One with an error among its problems saves nothing."""
    if isinstance(reading.content, Histories) and reading.content.unnamed:
        return describe(reading, [reading.content.unnamed])
    draft = draft_file(upload.study, reading, upload)
    if misread := draft.misread:
        notes = take_back_misread(upload, draft)
        draft = draft_file(upload.study, reading, upload)
        draft.misread, draft.problems = misread, [*draft.problems, *notes]
    if errors(draft.problems):
        draft = make_way(upload, draft)
    drafts.append(draft)
    if not errors(draft.problems):
        ask_before_overwriting(draft)
    outcome = {} if errors(draft.problems) else _save(upload, draft, run)
    report = describe(reading, draft.problems) | outcome
    report["problems"] = report.pop("problems")  # last, where a reader of the JSON looks for them
    return report


def _save(upload: Upload, draft: Draft, run: Run) -> Report:
    run.progress(0.4, "Saving")
    content = draft.reading.content
    if isinstance(content, Sheet):
        outcome = sheet_outcome(draft)
        draft.save(upload)
        check_kept(draft)
        if content.fish:
            warn_of_ambiguities(draft, Matcher(upload.study))
        return outcome
    if isinstance(content, Events):
        draft.save(upload)
        return save_events(upload, draft, content)
    if not isinstance(content, Detections):
        return {}
    if draft.reading.rows:
        outcome = save_detections(upload, draft, content.frame, run)
    else:
        outcome = save_empty_download(upload, draft, content)
    return (save_events(upload, draft, content.events) if content.events else {}) | outcome
