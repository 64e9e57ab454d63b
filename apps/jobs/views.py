from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe
from django_htmx.http import HttpResponseClientRefresh

from apps.jobs.models import Job
from apps.jobs.workers.presence import overview


@login_required
@require_safe
def workers(request: HttpRequest) -> HttpResponse:
    if not request.user.is_superuser:
        raise PermissionDenied("Only an administrator of this site may see its workers.")
    return render(request, "jobs/workers.html", overview())


def progress_reply(request: HttpRequest, job: Job) -> HttpResponse | None:
    """Answer a progress bar's poll, reloading the page once the job ends. None if it is no poll."""
    if not request.headers.get("HX-Request"):
        return None
    if job.is_active:
        return render(request, "jobs/progress.html", {"job": job})
    return HttpResponseClientRefresh()
