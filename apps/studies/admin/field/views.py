from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from apps.accounts.admin_site import add_page, admin_page
from apps.studies.access import studies_for, study_page
from apps.studies.admin.field import receiver_forms
from apps.studies.admin.field.fish_forms import KEPT, FishForm, RecoveryForm, ReleaseForm
from apps.studies.admin.field.forms import FieldForm
from apps.studies.admin.forms import ask_for_zone, prefilled
from apps.studies.fieldwork import in_the_water
from apps.studies.models import Role, Study
from apps.studies.models.labels import fish_called, with_labels

RECENT = 5
STEPS: dict[str, Any] = {
    "recover": receiver_forms.RecoverForm,
    "lost": receiver_forms.LostForm,
    "outage": receiver_forms.OutageForm,
    "move": receiver_forms.MoveForm,
    "swap": receiver_forms.SwapForm,
}


def choose_study(request: HttpRequest) -> HttpResponse:
    studies = studies_for(request.user, Role.CREW)
    if len(studies) == 1:
        return redirect("admin:field-home", studies[0].slug)
    return admin_page(request, "admin/field/studies.html", "In the field", studies=studies)


@study_page(Role.CREW)
def home(request: HttpRequest, study: Study) -> HttpResponse:
    ended = study.deployments.exclude(end=None).select_related("receiver", "station").order_by("-end")
    return admin_page(
        request,
        "admin/field/home.html",
        "In the field",
        study=study,
        deployments=in_the_water(study).order_by("station__line__name", "station__name", "pk"),
        ended=ended[:RECENT],
    )


@study_page(Role.CREW)
def deploy(request: HttpRequest, study: Study) -> HttpResponse:
    given = {name: request.GET[name] for name in ("receiver", "station", "start") if name in request.GET}
    form = receiver_forms.DeployForm(study, request.POST or None, prefilled(given, study))
    return _form_page(request, form, "Deploy a receiver")


@study_page(Role.CREW)
def step(request: HttpRequest, study: Study, pk: int, kind: Any) -> HttpResponse:
    deployment = get_object_or_404(study.deployments, pk=pk)
    form = kind(deployment, request.POST or None)
    return _form_page(request, form, f"{form.title}: receiver {deployment.receiver}", deployment=deployment)


@study_page(Role.CREW)
def release(request: HttpRequest, study: Study) -> HttpResponse:
    form = ReleaseForm(study, request.POST or None)
    return _form_page(
        request, form, "New release group", then=lambda: _tagging(study, release_group=form.group.pk)
    )


@study_page(Role.CREW)
def tag_fish(request: HttpRequest, study: Study) -> HttpResponse:
    # With two phones at work, each goes on from its own last fish.
    after = request.GET.get("after", "")
    last = (fish_called(study, after) if after else None) or study.fish.last()
    kept = {name: request.GET[name] for name in KEPT if name in request.GET}
    form = FishForm(study, request.POST or None, kept, last)
    return _form_page(
        request,
        form,
        "Tag fish",
        "admin/field/fish.html",
        then=lambda: _tagging(study, after=form.fish.label, **{name: form[name].data or "" for name in KEPT}),
        recent=with_labels(
            study.fish.select_related("tag").prefetch_related("tag__codes").reverse()[:RECENT]
        ),
    )


@study_page(Role.CREW)
def recover_tag(request: HttpRequest, study: Study) -> HttpResponse:
    """A trap gives one fish after another, with the same fate and line."""
    kept = ("fate", "recovered_at")
    form = RecoveryForm(study, request.POST or None, {name: request.GET.get(name) for name in kept})
    return _form_page(
        request,
        form,
        "Recover a tag",
        then=lambda: reverse(
            "admin:field-recovery", args=[study.slug], query={name: form[name].data or "" for name in kept}
        ),
    )


def _tagging(study: Study, **query: Any) -> str:
    return reverse("admin:field-fish", args=[study.slug], query=query)


def _form_page(
    request: HttpRequest,
    form: FieldForm,
    title: str,
    template: str = "admin/field/form.html",
    then: Callable[[], str] | None = None,
    **context: Any,
) -> HttpResponse:
    context["needs_zone"] = ask_for_zone(form, form.study)
    if saved := form.submit():
        messages.success(request, saved)
        return redirect(then()) if then else redirect("admin:field-home", form.study.slug)
    return admin_page(request, template, title, study=form.study, form=form, **context)


add_page("field/", choose_study, "field")
add_page("field/<slug:slug>/", home, "field-home")
add_page("field/<slug:slug>/deploy/", deploy, "field-deploy")
add_page("field/<slug:slug>/release/", release, "field-release")
add_page("field/<slug:slug>/fish/", tag_fish, "field-fish")
add_page("field/<slug:slug>/recovery/", recover_tag, "field-recovery")
for name, kind in STEPS.items():
    add_page(f"field/<slug:slug>/<int:pk>/{name}/", step, f"field-{name}", kind=kind)
