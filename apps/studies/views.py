from collections.abc import Callable
from typing import cast

from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db.models import F, Func, IntegerField, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.studies.access import create_study, may, studies_for, study_page
from apps.studies.forms import NewMemberForm, NewStudyForm
from apps.studies.models import Fish, Member, Place, Role, Study
from apps.studies.models.fields import zone_names

ROLES = {
    Role.VIEWER: "Reads everything, and downloads figures and reports.",
    Role.CREW: "Also uploads files, and keeps the field records.",
    Role.ANALYST: "Also decides on visits and fish, and fits models.",
    Role.MANAGER: "Also manages the members, the study's settings and its archive.",
}


def _count_by_study(records: QuerySet) -> Subquery:
    count = Func(F("pk"), function="COUNT", output_field=IntegerField())
    return Subquery(records.filter(study=OuterRef("pk")).order_by().values(count=count))


@login_required
def study_list(request: HttpRequest) -> HttpResponse:
    user = cast(User, request.user)
    studies = studies_for(user).annotate(
        fish_count=_count_by_study(Fish.objects.all()),
        line_count=_count_by_study(Place.objects.filter(is_line=True)),
        role=Subquery(Member.objects.filter(study=OuterRef("pk"), user=user).values("role")),
    )
    return render(request, "studies/study_list.html", {"studies": studies})


@login_required
def study_create(request: HttpRequest) -> HttpResponse:
    # No zone is filled in: one that is accepted unread would shift every field sheet's times.
    form = NewStudyForm(request.POST if request.method == "POST" else None, initial={"timezone": ""})
    if form.is_valid():
        try:
            return redirect(create_study(form.instance, cast(User, request.user)))
        except ValidationError as error:
            form.add_error(None, error)
    return render(request, "studies/study_create.html", {"form": form, "zones": zone_names()})


@study_page()
def member_list(request: HttpRequest, study: Study) -> HttpResponse:
    return _members_page(request, study, NewMemberForm())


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
    return _members_page(request, study, form)


@study_page(Role.MANAGER)
@require_POST
def member_role(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    member = get_object_or_404(study.members, pk=pk)
    member.role = request.POST.get("role", "")
    return _change_member(
        request, study, member.validate_and_save, f"{member.user} now has the role of {member.role}."
    )


@study_page(Role.MANAGER)
@require_POST
def member_remove(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    member = get_object_or_404(study.members, pk=pk)
    return _change_member(request, study, member.validate_and_delete, f"{member.user} is no longer a member.")


def _change_member(request: HttpRequest, study: Study, change: Callable[[], None], done: str) -> HttpResponse:
    try:
        change()
        messages.success(request, done)
    except ValidationError as error:
        messages.error(request, " ".join(error.messages))
    if not may(request.user, study, Role.VIEWER):  # they removed themselves
        return redirect("study-list")
    return redirect("study-members", study.slug)


def _members_page(request: HttpRequest, study: Study, form: NewMemberForm) -> HttpResponse:
    context = {
        "study": study,
        "members": study.members.select_related("user").order_by("user__username"),
        "roles": ROLES,
        "form": form,
        "may_manage": may(request.user, study, Role.MANAGER),
    }
    return render(request, "studies/members.html", context)
