"""Note when a token was used, if that can be done at once. A read must not wait or fail for it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.db import Error, connection, transaction
from django.utils import timezone

from apps.tokens.models import Terms

PRECISION = timedelta(minutes=5)


def note_use(terms: Terms) -> None:
    now = timezone.now()
    if terms.last_used and now - terms.last_used < PRECISION:
        return
    terms.last_used = now
    with suppress(Error), _without_waiting(), transaction.atomic():
        Terms.objects.bulk_create(
            [terms], update_conflicts=True, unique_fields=["token"], update_fields=["last_used"]
        )


@contextmanager
def _without_waiting() -> Iterator[None]:
    """SQLite has one writer, and an upload may be it for minutes. PostgreSQL locks only the row."""
    if connection.vendor != "sqlite":
        yield
        return
    with connection.cursor() as cursor:
        (usual,) = cursor.execute("PRAGMA busy_timeout").fetchone()
        cursor.execute("PRAGMA busy_timeout = 0")
        try:
            yield
        finally:
            cursor.execute(f"PRAGMA busy_timeout = {usual}")
