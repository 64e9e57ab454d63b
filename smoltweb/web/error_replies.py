"""Errors that no view answers: JSON under /api/, and Django's pages elsewhere."""

from django.conf import settings
from django.core.exceptions import RequestDataTooBig, TooManyFieldsSent, TooManyFilesSent
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views import defaults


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
