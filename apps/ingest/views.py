from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import FileResponse, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.dateparse import parse_datetime
from django.views.decorators.http import require_POST

from apps.ingest.detections.matching import Reason
from apps.ingest.models import Upload
from apps.ingest.uploads.dropzone.again import is_loaded_sheet, open_to
from apps.ingest.uploads.dropzone.questions import asked_by, decide
from apps.ingest.uploads.stored import original_file
from apps.ingest.wording import FORMATS
from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal

UNDATED = ("stations", "reaches", "distances", "reach_events", "tag_life")

UPLOADS_PER_PAGE = 50
WHY_UNMATCHED: dict[str, str] = {
    Reason.STRAY: "Strays: codes that were no tag's",
    Reason.AMBIGUOUS_CODE: "A number that could be more than one transmitter",
    Reason.BEFORE_RELEASE: "Heard before the fish's release",
    Reason.AFTER_RECOVERY: "Heard after the tag's recovery",
    Reason.OUTSIDE_DEPLOYMENT: "Outside any deployment of the receiver",
    Reason.NO_LINE: "At a station that was on no line",
}


@study_page()
def upload_list(request: HttpRequest, study: Study) -> HttpResponse:
    uploads = study.uploads.select_related("job", "uploaded_by")
    page = Paginator(uploads, UPLOADS_PER_PAGE).get_page(request.GET.get("page"))
    context = {
        "study": study,
        "uploads": page,
        "is_working": any(upload.job.is_active for upload in page),
        "may_upload": may(request.user, study, Role.CREW),
    }
    return render(request, "ingest/uploads.html", context)


@study_page()
def upload_detail(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    upload = get_object_or_404(study.uploads.select_related("job", "uploaded_by"), pk=pk)
    if reply := progress_reply(request, upload.job):
        return reply
    report = upload.report or {}
    context = {
        "study": study,
        "upload": upload,
        "job": upload.job,
        "report": report,
        "parts": _parts_now(upload),
        "has_parts": any(problem.get("part") for problem in report.get("problems", [])),
        "format_name": FORMATS.get(report.get("format", "")),
        "period": [parse_datetime(report[end]) for end in ("first", "last") if report.get(end)],
        "unmatched": [
            (WHY_UNMATCHED[why], why, count) for why, count in report.get("unmatched", {}).items() if count
        ],
        "may_upload": may(request.user, study, Role.CREW),
        "may_set_zone": may(request.user, study, study.write_role),
        "asked": asked_by(upload),
        "has_dates": upload.kind not in UNDATED,
        "open_to": open_to(upload),
        "is_loaded_sheet": is_loaded_sheet(upload),
    }
    return render(request, "ingest/upload_detail.html", context)


def _parts_now(upload: Upload) -> list[dict[str, Any]]:
    """A file of an archive may since have been agreed to, or undone."""
    parts = (upload.report or {}).get("parts", [])
    members = upload.study.uploads.select_related("job").in_bulk(
        {part.get("upload") for part in parts} - {None}
    )
    found = ((part, members.get(part.get("upload"))) for part in parts)
    return [{**part, **(member.report or {}), "member": member} if member else part for part, member in found]


@require_POST
@study_page(Role.CREW)
def upload_cancel(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    upload = get_object_or_404(study.uploads, pk=pk)
    cancel(upload.job)
    return redirect(upload)


@require_POST
@study_page(Role.CREW)
def upload_decide(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    upload = get_object_or_404(study.uploads, pk=pk)
    try:
        decide(upload, request.user, request.POST)
    except Refusal as refusal:
        messages.error(request, str(refusal))
    return redirect(upload)


@study_page()
def upload_file(request: HttpRequest, study: Study, pk: int) -> FileResponse:
    return original_file(get_object_or_404(study.uploads, pk=pk))
