"""Tell a database that is away for a while from a fault, and answer requests meanwhile."""

import logging
import sqlite3
import sys
from typing import Any

from django.core.signals import got_request_exception
from django.db import Error, connection
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from smoltweb.web.middleware import Handler

logger = logging.getLogger(__name__)

# PostgreSQL's codes: connection, deadlock, too many connections, lock not available, shutdown.
PASSING_STATES = ("08", "40", "53300", "55P03", "57P0")
UNAVAILABLE = (
    "The database is not answering, or is busy. Nothing that was saved is lost. Try again in a minute."
)


def is_outage(error: BaseException | None) -> bool:
    """Whether the same work may well succeed later."""
    if isinstance(error, Error):
        error = error.__cause__  # the driver's own, which bulk loads raise as it is
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
    driver = connection.Database  # type: ignore[attr-defined]
    if not isinstance(error, driver.OperationalError | driver.InterfaceError):
        return False
    return error.sqlstate is None or error.sqlstate.startswith(PASSING_STATES)


class AnswerOutages:
    def __init__(self, get_response: Handler) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        response = self.get_response(request)
        return _unavailable(request) if request.META.get(__name__) else response

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not is_outage(error):
            return None
        logger.warning("The database is not answering: %s", error)
        return _unavailable(request)


@receiver(got_request_exception)
def _mark_outage(request: HttpRequest | None = None, **others: Any) -> None:
    """Another middleware's exception never reaches `process_exception`."""
    if request and is_outage(sys.exception()):
        request.META[__name__] = True


def _unavailable(request: HttpRequest) -> HttpResponse:
    options: dict[str, Any] = {"status": 503, "headers": {"Retry-After": "10"}}
    if request.path_info.startswith("/api/"):
        return JsonResponse({"detail": UNAVAILABLE}, **options)
    # With no request, the page asks the database for no user.
    return HttpResponse(render_to_string("503.html", {"message": UNAVAILABLE}), **options)
