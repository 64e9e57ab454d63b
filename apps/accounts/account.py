"""A user's own page: their password and their tokens."""

from typing import Any, cast

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from apps.accounts.models import User


@login_required
def account(request: HttpRequest) -> HttpResponse:
    form = PasswordChangeForm(cast(User, request.user), request.POST or None)
    if form.is_valid():
        update_session_auth_hash(request, form.save())
        messages.success(request, "Your password is changed, and your other browsers are signed out.")
        return redirect("account")
    return _page(request, form=form)


@login_required
@require_POST
@never_cache
def token_new(request: HttpRequest) -> HttpResponse:
    """No redirect: the token would have to be kept somewhere on the way."""
    return _page(request, new_token=AuthToken.objects.create(request.user)[1])


@login_required
@require_POST
def token_revoke(request: HttpRequest) -> HttpResponse:
    if AuthToken.objects.filter(user=request.user, token_key=request.POST.get("key", "")).delete()[0]:
        messages.success(request, "The token is revoked.")
    return redirect("account")


def _page(request: HttpRequest, form: PasswordChangeForm | None = None, **context: Any) -> HttpResponse:
    form = form or PasswordChangeForm(cast(User, request.user))
    form.fields["old_password"].widget.attrs.pop("autofocus", None)
    tokens = AuthToken.objects.filter(user=request.user).order_by("-created")
    return render(request, "accounts/account.html", {"form": form, "tokens": tokens, **context})
