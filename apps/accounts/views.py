from typing import Any

from django.conf import settings
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.accounts.models import User
from apps.accounts.tallies import address_of, tally

KNOWN_BROWSER = "signed_in_before"
KNOWN_FOR_SECONDS = 365 * 24 * 3600


class SignIn(LoginView):
    """Axes locks one name. This also bounds how many names an address can try."""

    template_name = "accounts/login.html"

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(no_users=not User.objects.exists(), **kwargs)

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        self.caller = _caller(request)
        if wait := tally.take(self.caller, settings.WRONG_SIGN_INS_PER_MINUTE):
            return _refusal(request, wait, of_address=True)
        return super().post(request, *args, **kwargs)

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        tally.give_back(self.caller)
        response = super().form_valid(form)
        response.set_signed_cookie(
            KNOWN_BROWSER,
            _as_cookie(form.get_user().get_username()),
            max_age=KNOWN_FOR_SECONDS,
            path=self.request.path,
            secure=settings.SESSION_COOKIE_SECURE,
            httponly=True,
            samesite="Lax",
        )
        return response


def _caller(request: HttpRequest) -> str:
    """Many people can share an address. One who has signed in from this browser is counted apart."""
    known = request.get_signed_cookie(KNOWN_BROWSER, None, max_age=KNOWN_FOR_SECONDS)
    if known == _as_cookie(request.POST.get("username", "").strip()):
        return f"sign-in name {known}"
    return f"sign-in address {address_of(request)}"


def _as_cookie(username: str) -> str:
    return username.encode(errors="replace").hex()


def locked_out(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
    seconds = int(settings.AXES_COOLOFF_TIME.total_seconds())
    return _refusal(request, seconds, minutes=seconds // 60)


def _refusal(request: HttpRequest, seconds: int, **context: Any) -> HttpResponse:
    response = render(request, "accounts/locked_out.html", context, status=429)
    response["Retry-After"] = seconds
    return response
