from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.ingest.clocks.corrections import Correction
from apps.ingest.clocks.flags import clocks_of, downloads_of
from apps.ingest.clocks.forms import WAYS
from apps.ingest.clocks.setting import correct_clock, remove_correction
from apps.ingest.models.downloads import ClockCorrection
from apps.studies.access import get_study, may, study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal


@study_page()
def download_clock(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    download = get_object_or_404(downloads_of(study), pk=pk)
    forms, way = {name: form() for name, form in WAYS.items()}, request.POST.get("way", "")
    if request.method == "POST":
        get_study(request.user, study.slug, Role.CREW)
    if way == "remove":
        remove_correction(download, request.user)
        messages.success(request, "The correction is removed.")
        return redirect(request.path)
    if way in WAYS:
        form = forms[way] = WAYS[way](request.POST)
        try:
            if form.is_valid():
                correct_clock(download, request.user, **form.arguments())
                messages.success(request, "The clock is corrected. The logged times are kept.")
                return redirect(request.path)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    history = ClockCorrection.history.filter(download_id=pk).select_related("history_user")
    context = {
        "study": study,
        "download": download,
        "clock": clocks_of(study, [download])[0],
        "forms": forms,
        "history": [(record, Correction.of(record)) for record in history],
        "may_correct": may(request.user, study, Role.CREW),
    }
    return render(request, "ingest/download_clock.html", context)
