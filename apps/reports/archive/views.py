from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from apps.accounts.models import User
from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.reports.archive import transfers
from apps.reports.archive.models import Restore
from apps.studies.access import get_study, may, study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal


class RestoreForm(forms.Form):
    file = forms.FileField(
        label="Archive",
        help_text="A zip that Export made, on this site or another.",
        widget=forms.FileInput({"accept": ".zip"}),
    )
    slug = forms.SlugField(
        label="New slug",
        required=False,
        max_length=80,
        help_text="Its name in addresses, such as bush-2014. Leave it empty to keep the one in the archive.",
    )


@study_page()
def study_archive(request: HttpRequest, study: Study) -> HttpResponse:
    """Every member has the tab, so those who are no managers are told whom to ask."""
    is_manager = may(request.user, study, Role.MANAGER)
    export = transfers.latest_export(study) if is_manager else None
    if request.method == "POST":
        get_study(request.user, study.slug, Role.MANAGER)
        if "cancel" not in request.POST:
            try:
                transfers.ask_to_export(study, request.user)
            except Refusal as refusal:
                messages.error(request, str(refusal))
        elif export:
            cancel(export.job)
        return redirect(request.path)
    if export and (reply := progress_reply(request, export.job)):
        return reply
    context = {"study": study, "is_manager": is_manager, "export": export, "job": export and export.job}
    return render(request, "reports/archive/export.html", context)


@study_page(Role.MANAGER)
def archive_file(request: HttpRequest, study: Study) -> HttpResponseBase:
    return transfers.exported_file(study)


@login_required
def study_restore(request: HttpRequest) -> HttpResponse:
    assert isinstance(request.user, User)
    form = RestoreForm(request.POST, request.FILES) if request.method == "POST" else RestoreForm()
    if form.is_valid():
        try:
            return redirect(transfers.ask_to_restore(user=request.user, **form.cleaned_data))
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    return render(request, "reports/archive/restore.html", {"form": form})


@login_required
def restore_detail(request: HttpRequest, pk: int) -> HttpResponse:
    restore = get_object_or_404(Restore.objects.select_related("job"), pk=pk, asked_by=request.user)
    if request.method == "POST":
        transfers.cancel_restore(restore)
        return redirect(restore)
    context: dict[str, Any] = {"restore": restore, "job": restore.job}
    return progress_reply(request, restore.job) or render(request, "reports/archive/restoring.html", context)
