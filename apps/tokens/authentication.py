"""Who is calling the API. A token's limits are applied here, where no view can leave them out."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, timedelta

from django.db import Error, connection, transaction
from django.utils import timezone
from drf_spectacular.contrib.knox_auth_token import KnoxTokenScheme
from knox import auth as knox
from knox.crypto import hash_token
from knox.models import AuthToken
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.request import Request

from apps.accounts.models import User
from apps.tokens.models import Terms
from apps.tokens.throttling import count_request, count_stranger

LAST_USE_PRECISION = timedelta(minutes=5)
OPEN_TO_UPLOAD_TOKENS = {
    "api:upload-list": {"GET", "HEAD", "POST"},
    "api:upload-detail": {"GET", "HEAD"},
}


class TokenAuthentication(knox.TokenAuthentication):
    def authenticate(self, request: Request) -> tuple[User, AuthToken] | None:
        try:
            found = super().authenticate(request)
        except AuthenticationFailed:
            count_stranger(request)
            raise
        if found is None:
            if (visitor := request._request.user).is_authenticated:
                count_request("user", visitor.pk)
            else:
                count_stranger(request)
            return None
        user, token = found
        count_request("token", token.digest)
        terms = Terms.of(token)
        _note_use(terms)
        if terms.upload_only:
            _require_upload_route(request, terms)
        return user, token

    def authenticate_credentials(self, token: bytes) -> tuple[User, AuthToken]:
        """Knox's own deletes expired tokens: a write, after which nobody could be told what happened."""
        digest = hash_token(token.decode()) if token.isalnum() else ""
        stored = AuthToken.objects.select_related("user", "terms__study").filter(digest=digest).first()
        if stored is None:
            raise AuthenticationFailed("Invalid token.")
        if stored.expiry and stored.expiry <= timezone.now():
            raise AuthenticationFailed(
                f"This token expired on {stored.expiry.astimezone(UTC):%Y-%m-%d at %H:%M} UTC. "
                "Make another on your Account page, or with `smoltweb token`."
            )
        self.validate_user(stored)
        return stored.user, stored


def _require_upload_route(request: Request, terms: Terms) -> None:
    if terms.study is None:
        raise PermissionDenied("This token was for uploading to a study that has been deleted.")
    route = request.resolver_match
    if not (
        route
        and request.method in OPEN_TO_UPLOAD_TOKENS.get(route.view_name, ())
        and route.kwargs.get("slug") == terms.study.slug
    ):
        raise PermissionDenied(
            "This token can only upload to the study that it was made for, and read the status of its "
            "uploads. Your Account page names the study. For anything else, use another token."
        )


class TokenScheme(KnoxTokenScheme):
    """Tells the OpenAPI schema that this is still knox's header."""

    target_class = "apps.tokens.authentication.TokenAuthentication"


def _note_use(terms: Terms) -> None:
    """Only if that can be done at once: a read must not wait or fail for it."""
    now = timezone.now()
    if terms.last_used and now - terms.last_used < LAST_USE_PRECISION:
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
