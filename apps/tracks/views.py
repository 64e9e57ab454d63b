from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.studies.models import Study
from apps.studies.pages import study_page
from apps.tracks.exports import csv_download
from smoltweb.refusal import Refusal


@study_page()
def histories_csv(request: HttpRequest, study: Study) -> HttpResponse:
    try:
        return csv_download(study, request.GET.get("river"))
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(study)
