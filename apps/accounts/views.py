"""Signing in, setting a password, a user's own page, and a superuser's page of everyone."""

from typing import Any

from axes.utils import reset as lift_lockout
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login, update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView, PasswordResetConfirmView
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from apps.accounts.forms import FirstUserForm, NewPasswordForm, NewUserForm
from apps.accounts.links import first_user_key, password_path
from apps.accounts.models import User
from apps.accounts.tallies import address_of, tally

BY_PASSWORD = "django.contrib.auth.backends.ModelBackend"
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


@never_cache
def first_user(request: HttpRequest, key: str) -> HttpResponse:
    if not constant_time_compare(key, first_user_key()):
        raise Http404
    if User.objects.exists():
        return redirect("login")
    form = FirstUserForm(request.POST or None, instance=User(is_superuser=True, is_staff=True))
    if form.is_valid():
        login(request, form.save(), BY_PASSWORD)
        return redirect("study-list")
    return render(request, "accounts/first_user.html", {"form": form})


class PasswordLink(PasswordResetConfirmView):
    template_name = "accounts/password_link.html"
    post_reset_login = True
    post_reset_login_backend = BY_PASSWORD
    success_url = reverse_lazy("study-list")

    def get_user(self, uidb64: str) -> Any:
        user = super().get_user(uidb64)
        return user if user and user.is_active else None

    def form_valid(self, form: Any) -> HttpResponse:
        lift_lockout(username=form.user.username)
        response = super().form_valid(form)
        messages.success(self.request, "Your password is set, and you are signed in.")
        return response


@login_required
def account(request: HttpRequest) -> HttpResponse:
    form = NewPasswordForm(request, request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is changed, and your other browsers are signed out.")
        return redirect("account")
    return account_page(request, form=form)


def account_page(request: HttpRequest, **context: Any) -> HttpResponse:
    return render(request, "accounts/account.html", {"form": NewPasswordForm(request), **context})


@login_required
@never_cache
def user_list(request: HttpRequest) -> HttpResponse:
    _require_superuser(request)
    user = User()
    user.set_unusable_password()
    form = NewUserForm(request.POST or None, instance=user)
    return _with_link(request, form.save()) if form.is_valid() else _users_page(request, form)


@login_required
@require_POST
@never_cache
def user_link(request: HttpRequest, pk: int) -> HttpResponse:
    _require_superuser(request)
    return _with_link(request, get_object_or_404(User, pk=pk, is_active=True))


def _require_superuser(request: HttpRequest) -> None:
    """Not a study's manager: anyone may become one, and a link opens every study of its user."""
    if not request.user.is_superuser:
        raise PermissionDenied("Only an administrator of this site can make accounts and password links.")


def _with_link(request: HttpRequest, user: User) -> HttpResponse:
    return _users_page(
        request, NewUserForm(), linked=user, link=request.build_absolute_uri(password_path(user))
    )


def _users_page(request: HttpRequest, form: NewUserForm, **context: Any) -> HttpResponse:
    users = User.objects.filter(is_active=True).order_by("username")
    return render(request, "accounts/users.html", {"form": form, "users": users, **context})
