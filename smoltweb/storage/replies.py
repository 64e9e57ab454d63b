"""What a request is told when the disk is full or the object store is down."""

import sys

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.log import log_response
from django.views import defaults

from smoltweb.storage.faults import DiskFull, storage_fault

RETRY_SECONDS = 60


def server_error(request: HttpRequest) -> HttpResponse:
    """Django's `handler500`, which unlike a middleware also hears of faults in other middleware."""
    if not (fault := storage_fault(sys.exception())):
        return defaults.server_error(request)
    is_full = isinstance(fault, DiskFull)
    status = 507 if is_full else 503
    reply: HttpResponse
    if request.path.startswith("/api/") or "text/html" not in request.headers.get("Accept", ""):
        reply = JsonResponse({"detail": str(fault)}, status=status)
    else:
        title = "The disk is full" if is_full else "The file store cannot be used"
        page = render_to_string("storage_fault.html", {"title": title, "message": str(fault)})
        reply = HttpResponse(page, status=status)
    reply["Retry-After"] = RETRY_SECONDS
    # One line, in place of the traceback that Django would log.
    log_response("%s %s: %s", request.method, request.path, str(fault), response=reply, request=request)
    return reply
