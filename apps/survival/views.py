"""A fit's page, the list of a study's fits, and two of them side by side."""

import json
from typing import Any

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from apps.survival.builder.words import model_in_words
from apps.survival.engine import provisional_warnings
from apps.survival.forms import DifferenceForm, OverlayForm, PairOfFitsForm
from apps.survival.models import Fit
from apps.survival.results import side_by_side
from apps.survival.results.comparing import difference, differences_in_kind
from apps.survival.results.contents import Part, parts_of
from apps.survival.results.headline import headline_of
from apps.survival.results.overlay import Overlay
from apps.survival.results.page import forms_context, on_page
from apps.survival.results.sections.checks import other_warnings
from apps.survival.season.choosing import is_followed
from apps.survival.season.provisional import provisional_reason
from apps.survival.wording import QUANTITIES, describe, is_timed
from smoltweb.common.errors import Refusal

FITS_PER_PAGE, PAIRS_PER_PAGE, MOST_OFFERED = 25, 25, 100


@study_page()
def fit_detail(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.select_related("job", "created_by", "histories"), pk=pk)
    if reply := progress_reply(request, fit.job):
        return reply
    context = {"study": study, "fit": fit, "job": fit.job, "may_fit": may(request.user, study, Role.ANALYST)}
    part = "data"
    if fit.result:
        parts = parts_of(fit.result, fit.drawings) | {"data": Part("Model and data", [])}
        part = request.GET["part"] if request.GET.get("part") in parts else "survival"
        sections = [on_page(each, fit, request.GET) for each in parts[part].sections]
        context |= {"parts": parts, "sections": sections, **_answer(fit), **forms_context(fit, part)}
    if part == "data":
        spec = fit.result["spec"] if fit.result else fit.spec
        context |= {"spec": json.dumps(spec, indent=2, ensure_ascii=False), "model": model_in_words(spec)}
    context["part"] = part
    return render(request, "survival/fit_detail.html", context)


def _answer(fit: Fit) -> dict[str, Any]:
    """The headline, and the warnings that it does not already give."""
    provisional = provisional_reason(fit)
    said = provisional_warnings(fit.result["estimates"], is_timed(fit.result)) if provisional else []
    return {
        "result": fit.result,
        "headline": headline_of(fit.result),
        "provisional": provisional,
        "warnings": [text for text in other_warnings(fit.result) if text not in said],
        "is_followed": is_followed(fit),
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


@study_page()
def fit_list(request: HttpRequest, study: Study) -> HttpResponse:
    fits = study.fits.select_related("job", "created_by", "histories")
    context = {
        "study": study,
        "page": Paginator(fits, FITS_PER_PAGE).get_page(request.GET.get("page")),
        "can_compare": study.fits.exclude(converged=None).count() > 1,
        "may_fit": may(request.user, study, Role.ANALYST),
    }
    return render(request, "survival/fit_index.html", context)


@study_page()
def fit_compare(request: HttpRequest, study: Study) -> HttpResponse:
    form = PairOfFitsForm(study, request.GET)
    form.is_valid()
    first, second = map(form.cleaned_data.get, ("first", "second"))
    offered = list(study.fits.exclude(converged=None).select_related("job")[:MOST_OFFERED])
    context: dict[str, Any] = {"study": study}
    if any(request.GET.get(name) for name in form.errors):
        context["refusal"] = "That is not a finished fit of this study. Choose two from the lists."
    elif first and first == second:
        context["refusal"] = "That is the same fit twice. Choose another for B."
    elif first and second:
        context |= _comparison(request, study, first, second)
    first = first or next((each for each in offered if each != second), None)
    second = second or next((each for each in offered if each != first), None)
    context["offered"] = list(dict.fromkeys(filter(None, [*offered, first, second])))
    context["choices"] = [("first", "A", first), ("second", "B", second)]
    return render(request, "survival/fit_compare.html", context)


def _comparison(request: HttpRequest, study: Study, first: Fit, second: Fit) -> dict[str, Any]:
    quantities = side_by_side.quantities_in(first, second)
    quantity = request.GET["quantity"] if request.GET.get("quantity") in quantities else "survival"
    pairs = side_by_side.matched(first, second, quantity)
    page = Paginator(pairs, PAIRS_PER_PAGE).get_page(request.GET.get("page"))
    return {
        "sides": [
            {
                "letter": letter,
                "fit": fit,
                "headline": headline_of(fit.result),
                "model": model_in_words(fit.result["spec"]),
            }
            for letter, fit in (("A", first), ("B", second))
        ],
        "data": side_by_side.data_in_words(first, second),
        "ranking": side_by_side.ranking(first, second),
        "cautions": differences_in_kind(first, second),
        "quantities": quantities,
        "quantity": quantity,
        "page": page,
        "unmatched": sum(not (each.first and each.second) for each in pairs),
        "figure": side_by_side.pairs_figure(
            list(page), quantity, (first, second), "Simulated data" if study.simulated else ""
        ),
    }
