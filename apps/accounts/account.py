"""A user's own page: their password, and a place for their tokens."""

from typing import Any, cast

from django.contrib import messages
from django.contrib.auth import authenticate, update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.contrib.auth.forms import PasswordChangeForm
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from apps.accounts.models import User


class NewPasswordForm(PasswordChangeForm):
    """The old password is checked as at sign-in, so that wrong ones count towards the same lock."""

    def __init__(self, request: HttpRequest, data: Any = None) -> None:
        super().__init__(cast(User, request.user), data)
        self.request = request
        self.fields["old_password"].widget.attrs.pop("autofocus", None)

    def clean_old_password(self) -> str:
        password: str = self.cleaned_data["old_password"]
        if not authenticate(self.request, username=self.user.get_username(), password=password):
            raise ValidationError(self.error_messages["password_incorrect"], code="password_incorrect")
        return password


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
