"""A superuser's page of everyone: new accounts, and password links."""

from typing import Any

from django import forms
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from apps.accounts.links import password_path
from apps.accounts.models import User


class NewUserForm(forms.ModelForm):
    class Meta:
        model = User
        fields = ["username", "first_name", "last_name"]


@login_required
@never_cache
def user_list(request: HttpRequest) -> HttpResponse:
    _require_superuser(request)
    user = User()
    user.set_unusable_password()
    form = NewUserForm(request.POST or None, instance=user)
    return _with_link(request, form.save()) if form.is_valid() else _page(request, form)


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
    return _page(request, NewUserForm(), linked=user, link=request.build_absolute_uri(password_path(user)))


def _page(request: HttpRequest, form: NewUserForm, **context: Any) -> HttpResponse:
    users = User.objects.filter(is_active=True).order_by("username")
    return render(request, "accounts/users.html", {"form": form, "users": users, **context})
