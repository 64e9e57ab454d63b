from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.ingest.models.undos import InTheWay, Undo, with_id
from apps.ingest.undo.running import ask_to_undo, preview
from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal


@study_page(Role.CREW)
def upload_undo(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    """Asks first, then shows the job's progress, and then what was done."""
    upload = get_object_or_404(study.uploads.select_related("job", "undone_by"), pk=pk)
    undo = Undo.objects.select_related("job").filter(upload=upload).first()
    if request.method == "POST":
        try:
            if "cancel" not in request.POST:
                ask_to_undo(upload, request.user)
            elif undo:
                cancel(undo.job)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(upload)
        return redirect(request.path)
    if undo and (reply := progress_reply(request, undo.job)):
        return reply
    context: dict[str, Any] = {"study": study, "upload": upload, "undo": undo, "job": undo and undo.job}
    if not (upload.undone or (undo and undo.job.is_active)):
        try:
            context["preview"] = preview(upload)
        except InTheWay as refusal:
            context["refusal"] = with_id(str(refusal), refusal.upload)
        except Refusal as refusal:
            context["refusal"] = str(refusal)
    return render(request, "ingest/undo.html", context)
