"""The field pages for downloads. The file itself goes to the upload page."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from apps.accounts.admin_site import admin_page
from apps.ingest.detections.downloads import latest_downloads
from apps.studies.access import study_page
from apps.studies.admin.field.forms import FieldForm
from apps.studies.fieldwork import record_silence
from apps.studies.models import Deployment, Role, Study

TEMPLATE = "admin/ingest/downloads.html"


class SilenceForm(FieldForm):
    deployment: Deployment

    def record(self) -> str:
        if self.deployment.pk in latest_downloads(self.study):
            raise ValidationError("A download of this deployment is already in, so nothing is owed.")
        record_silence(self.deployment)
        return f"Receiver {self.deployment.receiver} heard nothing at {self.deployment.station}."


@study_page(Role.CREW)
def downloads(request: HttpRequest, study: Study) -> HttpResponse:
    recovered = study.deployments.filter(end__isnull=False, lost=False, heard_nothing=False)
    latest = latest_downloads(study)
    owed = [
        each for each in recovered.select_related("receiver", "station").reverse() if each.pk not in latest
    ]
    return admin_page(request, TEMPLATE, "Downloads", study=study, owed=owed)


@study_page(Role.CREW)
def download(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    form = SilenceForm(study, request.POST if request.method == "POST" else None)
    deployment = form.deployment = get_object_or_404(study.deployments, pk=pk)
    if saved := form.submit():
        messages.success(request, saved)
        return redirect("admin:field-downloads", study.slug)
    title, latest = f"Download: receiver {deployment.receiver}", latest_downloads(study).get(pk)
    return admin_page(request, TEMPLATE, title, study=study, deployment=deployment, form=form, latest=latest)
