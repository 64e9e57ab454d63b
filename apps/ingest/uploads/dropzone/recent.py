"""The files that a user last sent to a study. The list is in the session, so that it outlasts a reload."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q
from django.http import HttpRequest

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.values.times import SET_ORDER
from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone.folder import Taken
from apps.ingest.uploads.dropzone.questions import asked_by, errors_of
from apps.jobs.models import Job
from apps.studies.models import Study


@dataclass(frozen=True)
class Row:
    upload: Upload
    asked: list[str]
    was_loaded: bool

    @property
    def needs_you(self) -> bool:
        return self.upload.is_held or self.upload.job.status == Job.Status.FAILED

    @property
    def error(self) -> str:
        if not (found := errors_of(self.upload)):
            return self.upload.job.error
        first = str(Problem(**found[0]))
        return first.removesuffix(SET_ORDER) if "date_order" in self.asked else first  # the form says it


class RecentUploads:
    def __init__(self, request: HttpRequest, study: Study) -> None:
        self._session, self._study, self._key = request.session, study, f"recent:{study.pk}"
        self._kept: dict[str, list[Any]] = self._session.get(self._key, {})

    def fill(self, taken: Taken) -> None:
        """Files that are still on their way, or that wait for an answer, stay."""
        staying = [row.upload.pk for row in self.rows() if row.asked or row.upload.job.is_active]
        self._kept = self._session[self._key] = {
            "uploads": [*staying, *(upload.pk for upload, _ in taken.received)],
            "loaded": [each.pk for each, is_new in taken.received if not (is_new or each.job.is_active)],
            "passed_over": taken.passed_over,
            "refusals": taken.refusals,
        }

    def clear(self) -> None:
        self._session.pop(self._key, None)
        self._kept = {}

    def rows(self) -> list[Row]:
        """Those that need the user come first. A file that was read again shows as its latest try."""
        if not (listed := self._kept.get("uploads")):
            return []
        everything = self._study.uploads.select_related("job", "study")
        uploads = list(everything.filter(Q(pk__in=listed) | Q(archive__in=listed)).order_by("job_id"))
        failed = [each for each in uploads if each.job.status == Job.Status.FAILED]
        tries = everything.filter(sha256__in={each.sha256 for each in failed}).order_by("job_id")
        latest = {(each.sha256, each.name): each for each in tries}
        # An archive gives way to its files, unless it failed for a reason that none of them shows.
        told = {each.archive_id for each in uploads} - {each.pk for each in failed}
        told |= {each.archive_id for each in failed}
        shown = dict.fromkeys(
            latest.get((each.sha256, each.name), each) if each.job.status == Job.Status.FAILED else each
            for each in uploads
            if each.job.is_active or each.pk not in told
        )
        loaded = set(self._kept["loaded"])
        rows = [
            Row(each, asked_by(each), not loaded.isdisjoint({each.pk, each.archive_id})) for each in shown
        ]
        return sorted(rows, key=lambda row: not row.needs_you)

    def context(self) -> dict[str, Any]:
        rows = self.rows()
        return {
            "rows": rows,
            "working": sum(row.upload.job.is_active for row in rows),
            "loaded": sum(
                row.upload.job.status == Job.Status.SUCCEEDED and not row.upload.undone for row in rows
            ),
            "waiting": sum(row.needs_you for row in rows),
            "shared": [row.upload.pk for row in rows if row.asked and len(alike(rows, row.upload)) > 1],
            "mappings": list(self._study.mappings.values_list("name", flat=True)) if rows else [],
            "passed_over": self._kept.get("passed_over", []),
            "refusals": self._kept.get("refusals", []),
        }


def alike(rows: list[Row], upload: Upload) -> list[Upload]:
    """The files that ask just what this one does. Only some answers can be shared."""
    asked = asked_by(upload)
    if not asked or not set(asked) <= {"clock", "date_order", "encoding"}:
        return [upload]
    return [row.upload for row in rows if row.asked == asked] or [upload]
