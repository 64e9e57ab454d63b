from collections.abc import Callable

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect

from apps.studies.access import study_page
from apps.studies.models import Study
from apps.tracks.passages.exports import csv_download, inp_download
from smoltweb.common.errors import Refusal


@study_page()
def histories_csv(request: HttpRequest, study: Study) -> HttpResponse:
    return _or_back(request, study, lambda: csv_download(study, request.GET.get("river")))


@study_page()
def histories_inp(request: HttpRequest, study: Study) -> HttpResponse:
    return _or_back(request, study, lambda: inp_download(study, request.GET))


def _or_back(request: HttpRequest, study: Study, download: Callable[[], HttpResponse]) -> HttpResponse:
    try:
        return download()
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(study)
