from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.studies.pages import study_page
from apps.survival.builder.words import model_in_words
from apps.survival.comparing import difference
from apps.survival.engine.estimands.result import provisional_warnings
from apps.survival.forms import DifferenceForm, OverlayForm
from apps.survival.headline import UNCONVERGED, headline
from apps.survival.ml.overlay import Overlay
from apps.survival.models import Fit
from apps.survival.parts import part_context, parts_of, spec_text
from apps.survival.season.provisional import provisional_reason
from apps.survival.tables import QUANTITIES, describe
from smoltweb.refusal import Refusal


@study_page()
def fit_detail(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.select_related("job", "created_by", "histories"), pk=pk)
    if reply := progress_reply(request, fit.job):
        return reply
    context = {"study": study, "fit": fit, "job": fit.job, "may_fit": may(request.user, study, Role.ANALYST)}
    part = "data"
    if fit.result:
        parts, asked = parts_of(fit), request.GET.get("part", "")
        part = asked if asked in parts else "survival"
        context |= {"parts": parts, **_answer(fit), **part_context(fit, part, request.GET)}
    if part == "data":
        context |= {"spec": spec_text(fit), "model": model_in_words((fit.result or {}).get("spec", fit.spec))}
    context |= {"part": part, "part_template": f"survival/parts/{part}.html"}
    return render(request, "survival/fit_detail.html", context)


def _answer(fit: Fit) -> dict[str, Any]:
    """The headline, the warnings that undermine it, and the others."""
    warnings, provisional = fit.result["warnings"], provisional_reason(fit)
    failures = [] if fit.converged else [each for each in warnings if "converge" in each][:1] or [UNCONVERGED]
    said = [*failures, *(provisional_warnings(fit.result["estimates"]) if provisional else ())]
    return {
        "result": fit.result,
        "headline": [each for each in headline(fit) if each != UNCONVERGED],
        "failures": failures,
        "provisional": provisional,
        "warnings": [each for each in warnings if each not in said],
    }


@study_page(Role.ANALYST)
@require_POST
def fit_cancel(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits, pk=pk)
    cancel(fit.job)
    return redirect(fit)


@study_page()
def fit_overlay(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit, form = get_object_or_404(study.fits.exclude(converged=None), pk=pk), OverlayForm(request.GET)
    try:
        if not form.is_valid():
            raise Refusal("Choose a fit by the other method.")
        overlay = Overlay.of(fit, form.cleaned_data["other"])
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(fit)
    figures = {name: QUANTITIES[name] for name in overlay.quantities}
    context = {"study": study, "fit": overlay.ml, "overlay": overlay, "figures": figures}
    return render(request, "survival/fit_overlay.html", context)


@study_page()
def fit_difference(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit, form = get_object_or_404(study.fits.exclude(converged=None), pk=pk), DifferenceForm(request.GET)
    try:
        if not form.is_valid():
            raise Refusal("Choose two estimates.")
        found = difference(fit, **form.cleaned_data)
        context = {
            "difference": found,
            "first": describe(found["first"]),
            "second": describe(found["second"]),
        }
    except Refusal as refusal:
        context = {"refusal": str(refusal)}
    return render(request, "survival/difference.html", context)
