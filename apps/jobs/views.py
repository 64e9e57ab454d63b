from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django_htmx.http import HttpResponseClientRefresh

from apps.jobs.models import Job


def progress_reply(request: HttpRequest, job: Job) -> HttpResponse | None:
    """Answer a progress bar's poll, reloading the page once the job ends. None if it is no poll."""
    if not request.headers.get("HX-Request"):
        return None
    if job.is_active:
        return render(request, "jobs/progress.html", {"job": job})
    return HttpResponseClientRefresh()
