"""The field pages for downloads, and for silences that none explains. A file goes to the upload page."""

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect

from apps.accounts.admin_site import admin_page
from apps.ingest.detections.downloads import latest_downloads
from apps.studies.access import study_page
from apps.studies.admin.field.forms import FieldForm
from apps.studies.fieldwork import record_listening, record_silence, save_once
from apps.studies.models import Deployment, Outage, Role, Study
from apps.tracks.passages.histories import study_deployments
from apps.tracks.rules.fieldwork import Silence

TEMPLATE = "admin/tracks/downloads.html"


class DeploymentForm(FieldForm):
    deployment: Deployment
    silences: tuple[Silence, ...]


class HeardNothingForm(DeploymentForm):
    def record(self) -> str:
        if self.deployment.pk in latest_downloads(self.study):
            raise ValidationError("A download of this deployment is already in, so nothing is owed.")
        record_silence(self.deployment)
        return f"Receiver {self.deployment.receiver} heard nothing at {self.deployment.station}."


class ListenedForm(DeploymentForm):
    def record(self) -> str:
        record_listening(self.deployment)
        return f"Receiver {self.deployment.receiver} counts as having listened at {self.deployment.station}."


class StoppedForm(DeploymentForm):
    def record(self) -> str:
        receiver = self.deployment.receiver
        if not self.silences:
            return f"Receiver {receiver} has no silence left to explain."
        if self.data.get("silences") != _fingerprint(self.silences):
            raise ValidationError("Its silences have changed since this page was opened. Look at them again.")
        for each in self.silences:
            save_once(Outage, self.study, receiver=receiver, start=each.start, end=each.end, reason="Stopped")
        return f"Receiver {receiver} is recorded as not listening while it was silent."


ANSWERS: dict[str, type[DeploymentForm]] = {"listened": ListenedForm, "stopped": StoppedForm}


def _fingerprint(silences: tuple[Silence, ...]) -> str:
    return " ".join(f"{each.start.isoformat()}/{each.end.isoformat()}" for each in silences)


@study_page(Role.CREW)
def downloads(request: HttpRequest, study: Study) -> HttpResponse:
    records = study_deployments(study).values()
    silent = {each.key for each in records if each.silences}
    unloaded = {each.key for each in records if each.is_recovered and not each.listened_until}
    deployments = study.deployments.select_related("receiver", "station").reverse()
    owed = [each for each in deployments if each.pk in silent or each.pk in unloaded]
    return admin_page(request, TEMPLATE, "Downloads", study=study, owed=owed, silent=silent)


@study_page(Role.CREW)
def download(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    kind = ANSWERS.get(request.POST.get("answer", ""), HeardNothingForm)
    form = kind(study, request.POST if request.method == "POST" else None)
    deployment = form.deployment = get_object_or_404(study.deployments, pk=pk)
    record = study_deployments(study).get(pk)
    form.silences = record.silences if record else ()
    if saved := form.submit():
        messages.success(request, saved)
        return redirect("admin:field-downloads", study.slug)
    return admin_page(
        request,
        TEMPLATE,
        f"Download: receiver {deployment.receiver}",
        study=study,
        deployment=deployment,
        form=form,
        latest=record and record.latest_download,
        fingerprint=_fingerprint(form.silences),
    )
