"""Pages for someone who cannot sign in yet: the first user, and a password link."""

from typing import Any

from axes.utils import reset as lift_lockout
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.views import PasswordResetConfirmView
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse_lazy
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache

from apps.accounts.links import first_user_key
from apps.accounts.models import User

BY_PASSWORD = "django.contrib.auth.backends.ModelBackend"


class FirstUserForm(UserCreationForm):
    class Meta:
        model = User
        fields = ["username"]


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
