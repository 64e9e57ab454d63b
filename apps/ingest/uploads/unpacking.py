"""Load an archive. Each file in it is an upload of its own, with its own report, clock and undo."""

from dataclasses import asdict

from django.core.files import File

from apps.ingest.formats.archives import Member, unpacked
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.mappings.known import KnownMappings
from apps.ingest.models import Upload
from apps.ingest.uploads.holding import why_held
from apps.ingest.uploads.receiving import receive_member
from apps.ingest.uploads.repeats import report_again
from apps.ingest.uploads.report import (
    Part,
    Report,
    as_warnings,
    combine,
    describe,
    errors_in,
    first_error,
    lacks_date_order,
    report_of,
    without_outcome,
)
from apps.ingest.uploads.stored import open_upload, options_of
from apps.jobs.foreground import finish
from apps.jobs.models import Job
from apps.jobs.running import Run, Watcher
from smoltweb.common.errors import Refusal


def load_archive(upload: Upload, run: Run) -> None:
    row = Upload.objects.filter(pk=upload.pk, job=run.job)
    try:
        run.progress(0, "Unpacking")
        report = _load_members(upload, run)
    except Unreadable as refusal:
        report = describe(None, refusal.problems)
    if errors_in(report):
        with run.noting():
            row.update(report=report)
        saved = any(part["status"] == "succeeded" for part in report.get("parts", []))
        rest = "Files of the archive with no error were loaded." if saved else "Nothing from it was saved."
        raise Refusal(f"{first_error(upload, report)} {rest}")
    with run.committing():
        row.update(report=report)


def _load_members(upload: Upload, run: Run) -> Report:
    known = KnownMappings(upload.study)
    with open_upload(upload) as file, unpacked(file, options_of(upload), known.survey) as archive:
        some_known = any(member.kind for member in archive.members)

        def load(done: int, member: Member) -> Report:
            def watch(share: float, stage: str) -> None:
                run.progress((done + share) / len(archive.members), f"{member.name}: {stage}")

            return _load(upload, member, run, watch)

        parts: list[Part] = []
        reports = [load(done, member) for done, member in enumerate(archive.members)]
        for member, first in zip(archive.members, reports, strict=True):
            is_retried = member is not archive.members[-1] and lacks_date_order(first)
            report = load(len(reports) - 1, member) if is_retried else first
            is_passed_over = member.is_optional and some_known
            parts.append((member.name, as_warnings(report) if is_passed_over else report))
    return combine(parts, "archive", archive.passed_over)


def _load(archive: Upload, member: Member, run: Run, watch: Watcher) -> Report:
    watch(0, "Keeping the file")
    try:
        with member.path.open("rb") as opened:
            upload, _ = receive_member(archive, File(opened, member.name), run)
    except Refusal as refusal:
        return describe(None, [Problem(str(refusal))]) | {"upload": None, "status": "failed"}
    was_loaded = upload.job.status == Job.Status.SUCCEEDED and upload.job.parent_id != archive.job_id
    finish(upload.job, watch)
    upload.refresh_from_db()
    watch(1, "Done")
    report = report_again(upload) | {"already_loaded": True} if was_loaded else report_of(upload)
    if upload.is_held:
        # A person is asked on the page. A script must learn that the archive is not all in.
        held = Problem(why_held(upload), level="warning" if archive.ask_first else "error", upload=upload.pk)
        report = without_outcome(report) | {"problems": [asdict(held)]}
    return report | {"upload": upload.pk, "status": upload.job.status}
