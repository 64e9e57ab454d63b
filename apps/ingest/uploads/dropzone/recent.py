"""The files that a user last sent to a study, which the session keeps, and all that wait for anybody."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.db.models import Q
from django.http import HttpRequest

from apps.ingest.formats.problems import Problem
from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone.folder import Taken
from apps.ingest.uploads.dropzone.questions import asked_by, errors_of, was_loaded
from apps.ingest.uploads.repeats import ENDED_EARLY
from apps.ingest.uploads.report import items_of
from apps.ingest.uploads.waiting import waiting_uploads
from apps.ingest.wording import without_flags
from apps.jobs.models import Job
from apps.studies.access import may
from apps.studies.models import Study

MOST_ERRORS_SHOWN = 3
# Where one of these is all that an error needs, the form below it says what the command's message would.
ASKING = {
    "clock": "Its times state no zone.",
    "timezone": "Its times state no zone, and the study had none.",
}


@dataclass(frozen=True)
class Row:
    upload: Upload
    asked: list[str]
    was_loaded: bool
    folder: str  # only where another file in the list has the same name

    @property
    def needs_you(self) -> bool:
        return self.upload.is_held or self.upload.job.status == Job.Status.FAILED

    @cached_property
    def errors(self) -> list[str]:
        said = (
            ASKING.get("".join(each.get("options", []))) or str(Problem(**each))
            for each in errors_of(self.upload)
        )
        return list(map(without_flags, dict.fromkeys(said))) or [without_flags(self.upload.job.error)]

    @property
    def first_errors(self) -> list[str]:
        return self.errors[:MOST_ERRORS_SHOWN]

    @property
    def more_errors(self) -> int:
        return len(self.errors[MOST_ERRORS_SHOWN:])


class RecentUploads:
    def __init__(self, request: HttpRequest, study: Study) -> None:
        self._request, self._study, self._key = request, study, f"recent:{study.pk}"
        self._kept: dict[str, Any] = request.session.get(self._key, {})

    def fill(self, taken: Taken) -> None:
        """Files that are still on their way stay."""
        staying = [row.upload.pk for row in self.rows() if row.upload.job.is_active]
        self._keep(
            uploads=[*staying, *(upload.pk for upload, _ in taken.received)],
            loaded=[each.upload.pk for each in taken.received if was_loaded(each)],
            passed_over=taken.passed_over,
            refusals=taken.refusals,
            folders=taken.folders,
        )

    def add(self, uploads: list[Upload]) -> None:
        """Those that the user has answered, whoever sent them."""
        self._keep(uploads=list({*self._kept.get("uploads", []), *(each.pk for each in uploads)}))

    def clear(self) -> None:
        """Refusals leave this user's list too. A held file stays until somebody answers."""
        self._kept = {}
        self._keep(cleared=self._study.uploads.values_list("job_id", flat=True).first() or 0)

    def _keep(self, **kept: Any) -> None:
        self._kept = self._request.session[self._key] = self._kept | kept

    def rows(self) -> list[Row]:
        """Those that need the user come first."""
        sent, loaded = self._sent()
        cleared = self._kept.get("cleared", 0)
        waiting = [each for each in waiting_uploads(self._study) if each.is_held or each.job_id > cleared]
        shown = sorted({*sent, *waiting}, key=lambda each: each.job_id)
        names, folders = Counter(each.name for each in shown), self._kept.get("folders", {})
        told_apart = {each.pk: folders.get(each.folder, "") for each in shown if names[each.name] > 1}
        rows = [Row(each, asked_by(each), each.pk in loaded, told_apart.get(each.pk, "")) for each in shown]
        return sorted(rows, key=lambda row: not row.needs_you)

    def _sent(self) -> tuple[list[Upload], set[int]]:
        """With the keys of those that were in already. A file that was read again shows as its latest try."""
        everything = self._study.uploads.select_related("job", "study")
        listed = list(everything.filter(pk__in=self._kept.get("uploads", [])))
        loaded, uploads = set(self._kept.get("loaded", [])), []
        for upload in listed:
            if upload.kind != "archive":
                uploads.append(upload)
                continue
            parts = [] if upload.job.is_active else items_of(upload.report, "parts")
            loaded |= {
                each.get("upload") for each in parts if upload.pk in loaded or each.get("already_loaded")
            }
            keys = [each.get("upload") for each in parts]
            files = list(everything.filter(Q(pk__in=keys) | Q(job__parent=upload.job)))
            # An archive gives way to its files, unless it failed for a reason that none of them shows.
            unexplained = any(each["status"] == Job.Status.FAILED and not each["upload"] for each in parts)
            uploads += [*files, upload] if upload.job.is_active or unexplained or not files else files
        unsaved = [each for each in uploads if each.job.status in ENDED_EARLY and not each.is_held]
        tries = everything.filter(sha256__in={each.sha256 for each in unsaved}).order_by("job_id")
        latest = {(each.sha256, each.name): each for each in tries}
        return [latest[each.sha256, each.name] if each in unsaved else each for each in uploads], loaded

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
            "may_set_zone": may(self._request.user, self._study, self._study.write_role),
            "can_clear": any(not row.upload.is_held for row in rows) or not rows,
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
