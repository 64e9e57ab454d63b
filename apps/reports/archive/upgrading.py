"""Make what an archive of an earlier version holds into what this version would."""

from collections.abc import Iterator

from django.apps import apps

from apps.ingest.upgrades.encodings import keep_utf8_copies
from apps.ingest.upgrades.mentions import cause_in, key_mentions, without_uploads
from apps.ingest.upgrades.namesakes import adopt_namesakes
from apps.ingest.upgrades.times import OLD_READING
from apps.reports.archive.files import Files
from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import Damaged
from apps.reports.archive.format.rows import read_rows
from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version2 import JOBS, UNDOS, UPLOADS
from apps.studies.models import Study
from apps.survival.upgrades import retype_reaches


def upgraded_rows(archive: Archive, table: Table) -> Iterator[Row]:
    """With all of today's columns, and still the archive's keys."""
    if not (stated := archive.manifest.tables.get(table.name)):
        return
    lacking = [table.model._meta.get_field(name) for name in table.types if name not in stated.types]
    rows = (
        {field.name: field.get_default() for field in lacking} | row for row in read_rows(archive, stated)
    )
    yield from _rows_from_version_1(archive, table, rows) if archive.manifest.version == 1 else rows


def upgrade_study(archive: Archive, study: Study, files: Files) -> None:
    """Once its rows and files are in, do to the study what the migrations did to a site's."""
    if archive.manifest.version == 1:
        keep_utf8_copies(study.uploads.all(), files.about_to_store)
        try:
            retype_reaches(apps, study.pk)
            adopt_namesakes(apps, study.pk)
        except (AttributeError, LookupError, TypeError, ValueError) as error:  # its JSON may hold anything
            raise Damaged("some covariates, or a fit, are not as smoltweb writes them") from error


def _rows_from_version_1(archive: Archive, table: Table, rows: Iterator[Row]) -> Iterator[Row]:
    """It numbered uploads inside comments and sentences."""
    blockers = _blockers(archive) if table is UNDOS else {}
    for row in rows:
        if "history_cause" in row:
            row |= cause_in(row["history_change_reason"])
        if table is JOBS and row["kind"] == "undo":
            row["error"] = without_uploads(row["error"])[0]
        if table in (UPLOADS, UNDOS):
            key_mentions(row["report"])
        if table is UPLOADS and row["report"] is not None and row["kind"] != "archive":
            row["answers"] = OLD_READING
        if table is UNDOS:
            row["blocked_by"] = blockers.get(row["job"])
        yield row


def _blockers(archive: Archive) -> dict[int, int]:
    """By job, the upload that its error numbers."""
    jobs, uploads = (read_rows(archive, archive.manifest.tables[each.name]) for each in (JOBS, UPLOADS))
    present = {upload["id"] for upload in uploads}
    return {job["id"]: key for job in jobs if (key := without_uploads(job["error"])[1]) and key in present}
