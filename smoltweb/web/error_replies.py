"""Errors that no view answers: JSON under /api/, and pages elsewhere."""

import sys

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.log import log_response
from django.views import defaults

from smoltweb.storage.faults import DiskFull, storage_fault

RETRY_SECONDS = 60


def _is_api(request: HttpRequest) -> bool:
    return request.path_info.startswith("/api/")


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not _is_api(request):
        return defaults.bad_request(request, exception)
    if isinstance(exception, RequestDataTooBig):
        most = settings.DATA_UPLOAD_MAX_MEMORY_SIZE
        detail = f"Apart from files, a request may hold {most:,} bytes. Send less at a time."
    elif isinstance(exception, TooManyFieldsSent | TooManyFilesSent):
        detail = "This request has too many fields or files. Send fewer at a time."
    else:
        detail = "This request cannot be read. Check its host name, its headers and its encoding."
    return JsonResponse({"detail": detail}, status=400)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    if not _is_api(request):
        return defaults.page_not_found(request, exception)
    return JsonResponse({"detail": "There is no such route. /api/v1/docs/ lists them."}, status=404)


def server_error(request: HttpRequest) -> HttpResponse:
    """Says so if the disk is full or the store is down. Unlike a middleware, it hears of every fault."""
    if not (fault := storage_fault(sys.exception())):
        return defaults.server_error(request)
    is_full = isinstance(fault, DiskFull)
    status = 507 if is_full else 503
    reply: HttpResponse
    if _is_api(request) or "text/html" not in request.headers.get("Accept", ""):
        reply = JsonResponse({"detail": str(fault)}, status=status)
    else:
        title = "The disk is full" if is_full else "The file store cannot be used"
        page = render_to_string("storage_fault.html", {"title": title, "message": str(fault)})
        reply = HttpResponse(page, status=status)
    reply["Retry-After"] = RETRY_SECONDS
    # One line, in place of the traceback that Django would log.
    log_response("%s %s: %s", request.method, request.path, str(fault), response=reply, request=request)
    return reply
