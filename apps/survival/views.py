from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.studies.pages import study_page
from apps.survival.comparing import difference
from apps.survival.forms import DifferenceForm, OverlayForm
from apps.survival.ml.overlay import Overlay
from apps.survival.presenting import result_context
from apps.survival.tables import QUANTITIES, describe
from smoltweb.refusal import Refusal


@study_page()
def fit_detail(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.select_related("job"), pk=pk)
    if reply := progress_reply(request, fit.job):
        return reply
    context = {"study": study, "fit": fit, "job": fit.job, "may_fit": may(request.user, study, Role.ANALYST)}
    return render(request, "survival/fit_detail.html", context | result_context(fit))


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
