from contextlib import closing

from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache

PATIENCE_SECONDS = 3
QUERY = "SELECT 1 FROM django_migrations LIMIT 1"


@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    try:
        _ask_database()
    except Error:
        return JsonResponse({"status": "database unavailable"}, status=503)
    return JsonResponse({"status": "ok"})


def _ask_database() -> None:
    # A connection of its own: a server that hangs, rather than refuses, would hold the usual one for minutes.
    with closing(connection.copy()) as probe:
        options = probe.settings_dict["OPTIONS"]
        if probe.vendor == "postgresql":
            options.pop("pool", None)
            options["connect_timeout"] = PATIENCE_SECONDS
            query = f"SET LOCAL statement_timeout = '{PATIENCE_SECONDS}s'; {QUERY}"
        else:
            options["timeout"], query = PATIENCE_SECONDS, QUERY
        with probe.cursor() as cursor:
            cursor.execute(query)
