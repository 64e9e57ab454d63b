from typing import cast

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.jobs.queueing import cancel
from apps.jobs.views import progress_reply
from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.studies.pages import study_page
from apps.survival.comparing import difference
from apps.survival.fits import start_fit
from apps.survival.forms import DifferenceForm, FitForm, OverlayForm, SourceForm
from apps.survival.ml.overlay import Overlay
from apps.survival.presenting import result_context, variables_in, variables_of
from apps.survival.tables import QUANTITIES, describe
from apps.survival.uploaded import uploaded_data
from smoltweb.refusal import Refusal


@study_page(Role.ANALYST)
def fit_new(request: HttpRequest, study: Study) -> HttpResponse:
    source = SourceForm(request.GET)
    if not source.is_valid():
        raise Http404
    pk, earlier = source.cleaned_data["histories"], None
    if source.cleaned_data["again"] is not None:
        earlier = get_object_or_404(study.fits, pk=source.cleaned_data["again"])
        pk = earlier.histories_id
    upload = None if pk is None else get_object_or_404(study.uploads, pk=pk)
    if upload:
        try:
            data = uploaded_data(upload)
        except Refusal as error:
            messages.error(request, str(error))
            return redirect(upload)
        lines, variables = [] if data.states else list(data.lines[1:]), variables_in(data)
    else:
        lines = list(study.places.filter(is_line=True).values_list("name", flat=True))
        variables = variables_of(study)
    form, refusal = FitForm(lines, request.POST if request.method == "POST" else None), ""
    if earlier:
        form.initial = {"name": earlier.name, **form.values_for(earlier.spec)}
    if form.is_valid():
        try:
            user, name = cast(User, request.user), form.cleaned_data["name"]
            return redirect(start_fit(study, form.specification(), user, name, upload))
        except Refusal as error:
            refusal = str(error)
    context = {"study": study, "upload": upload, "form": form, "refusal": refusal, "variables": variables}
    return render(request, "survival/fit_new.html", context)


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
