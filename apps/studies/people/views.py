"""A study's members and their roles."""

from collections.abc import Callable

from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.studies.access import may
from apps.studies.decorators import study_page
from apps.studies.models import Member, Role, Study

ROLES = {
    Role.VIEWER: "Reads everything, and downloads figures and reports.",
    Role.CREW: "Also uploads files, and keeps the field records.",
    Role.ANALYST: "Also decides on visits and fish, and fits models.",
    Role.MANAGER: "Also manages the members, the study's settings and its archive.",
}


class NewMemberForm(forms.Form):
    user = forms.CharField(label="User name", help_text="The name with which they sign in.")
    role = forms.ChoiceField(choices=Role.choices)

    def clean_user(self) -> User:
        return User.named(self.cleaned_data["user"])


@study_page()
def member_list(request: HttpRequest, study: Study) -> HttpResponse:
    return _page(request, study, NewMemberForm())


@study_page(Role.MANAGER)
@require_POST
def member_add(request: HttpRequest, study: Study) -> HttpResponse:
    form = NewMemberForm(request.POST)
    if form.is_valid():
        member = Member(study=study, **form.cleaned_data)
        try:
            member.validate_and_save()
        except ValidationError as error:
            form.add_error("user", error.messages)
        else:
            messages.success(request, f"{member.user} is now a member, with the role of {member.role}.")
            return redirect("study-members", study.slug)
    return _page(request, study, form)


@study_page(Role.MANAGER)
@require_POST
def member_role(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    member = get_object_or_404(study.members, pk=pk)
    member.role = request.POST.get("role", "")
    return _change(
        request, study, member.validate_and_save, f"{member.user} now has the role of {member.role}."
    )


@study_page(Role.MANAGER)
@require_POST
def member_remove(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    member = get_object_or_404(study.members, pk=pk)
    return _change(request, study, member.validate_and_delete, f"{member.user} is no longer a member.")


def _change(request: HttpRequest, study: Study, change: Callable[[], None], done: str) -> HttpResponse:
    try:
        change()
        messages.success(request, done)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    if not may(request.user, study, Role.VIEWER):  # they removed themselves
        return redirect("study-list")
    return redirect("study-members", study.slug)


def _page(request: HttpRequest, study: Study, form: NewMemberForm) -> HttpResponse:
    context = {
        "study": study,
        "members": study.members.select_related("user").order_by("user__username"),
        "roles": ROLES,
        "form": form,
        "may_manage": may(request.user, study, Role.MANAGER),
    }
    return render(request, "studies/members.html", context)
