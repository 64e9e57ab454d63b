"""The job that reads an upload and saves it, whole or not at all."""

from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.uploads.report import Report, combine, describe, errors_in, first_error, without_outcome
from apps.ingest.uploads.saving import save_reading
from apps.ingest.uploads.stored import read_upload
from apps.ingest.uploads.unpacking import load_archive
from apps.jobs.models import Job
from apps.jobs.running import Run, Stopped
from smoltweb.common.errors import Refusal


class _NotAgreed(Exception):
    """Rolls back what the sheet would change, until a person has seen it."""


def run_upload(run: Run) -> None:
    upload = Upload.objects.select_related("study", "uploaded_by").get(job=run.job)
    if upload.kind == "archive":
        return load_archive(upload, run)
    row, report = Upload.objects.filter(pk=upload.pk, job=run.job), None
    try:
        run.progress(0.05, "Reading the file")
        readings = read_upload(upload)
        run.progress(0.3, f"Checking {sum(reading.rows for reading in readings):,} rows")
        with run.committing():
            upload.study.hold()
            report = combine([(reading.part, save_reading(upload, reading, run)) for reading in readings])
            if found := errors_in(report):
                raise Unreadable(*found)
            if _needs_agreement(upload, readings, report):
                raise _NotAgreed
            row.update(report=report, kind=report["kind"])
    except _NotAgreed:
        with run.noting():  # together, or a second attempt would take the report as agreed to
            row.update(report=report)
            Job.objects.filter(pk=run.job.pk).update(cancel_requested=True)
        raise Stopped from None
    except Unreadable as refusal:
        report = without_outcome(report) if report and errors_in(report) else describe(None, refusal.problems)
        with run.noting():
            row.update(report=report)
        raise Refusal(f"{first_error(upload, report)} Nothing from this file was saved.") from refusal


def _needs_agreement(upload: Upload, readings: list[Reading], report: Report) -> bool:
    """The stored report holds the changes that a person has agreed to. The study may have moved on since."""
    if not (upload.ask_first and any(isinstance(reading.content, Sheet) for reading in readings)):
        return False
    changes = report.get("changes", [])
    # Other records are made with only a name when a file mentions them: to fill those in corrects nothing.
    corrects = any(
        change["old"] not in (None, "") or change["record"].startswith(("fish ", "deployment "))
        for change in changes
    )
    return corrects and changes != (upload.report or {}).get("changes")
