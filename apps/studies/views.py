from functools import cache
from typing import cast
from zoneinfo import available_timezones

from django.contrib.auth.decorators import login_required
from django.core.exceptions import ValidationError
from django.db.models import F, Func, IntegerField, OuterRef, QuerySet, Subquery
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from apps.accounts.models import User
from apps.studies.access import studies_for
from apps.studies.creation import create_study
from apps.studies.forms import NewStudyForm
from apps.studies.models import Fish, Member, Place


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
    return render(request, "studies/study_create.html", {"form": form, "zones": _zones()})


@cache
def _zones() -> list[str]:
    return sorted(available_timezones())
