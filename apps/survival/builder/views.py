import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.ingest.models import Upload
from apps.studies.access import study_page
from apps.studies.models import Role, Study
from apps.survival.builder.fields import layout
from apps.survival.builder.forecast_cache import known_forecast, latest_forecast
from apps.survival.builder.forms import FitForm, SourceForm
from apps.survival.builder.initial import initial_values
from apps.survival.builder.offer import offer_for
from apps.survival.builder.words import model_in_words
from apps.survival.fits.creating import start_fit
from apps.survival.models import Fit
from smoltweb.common.errors import Refusal

FOLDS = {
    "sentinel": ("sentinel_line", "sentinel_share", "sentinel_sample_size"),
    "goodness": ("goodness_of_fit", "simulations", "c_hat", "c_hat_value"),
    "corridor": ("pool_from", "bootstrap", "intervals"),
    "fish": ("screening", "eaten", "unheard", "coding"),
    "timing": ("timing", "tag_life"),
    "sampling": ("chains", "draws", "target_accept", "seed"),
    "formulas": ("survival", "detection", "route"),
    "json": ("spec",),
}


@dataclass(frozen=True)
class Source:
    """What the address says is to be fitted."""

    study: Study
    upload: Upload | None
    earlier: Fit | None

    @classmethod
    def of(cls, request: HttpRequest, study: Study) -> "Source":
        asked = SourceForm(request.GET)
        if not asked.is_valid():
            raise Http404
        pk, earlier = asked.cleaned_data["histories"], None
        if asked.cleaned_data["again"] is not None:
            fits = study.fits.only("name", "spec", "histories", "study")
            earlier = get_object_or_404(fits, pk=asked.cleaned_data["again"])
            pk = earlier.histories_id
        return cls(study, None if pk is None else get_object_or_404(study.uploads, pk=pk), earlier)

    def form(self, posted: Mapping[str, Any] | None) -> FitForm:
        offer = offer_for(self.study, self.upload)
        if self.upload:
            lines = [] if offer.has_states else offer.lines
        else:
            lines = list(self.study.places.filter(is_line=True).values_list("name", flat=True))
        return FitForm(lines, offer, posted)


@study_page(Role.ANALYST)
def fit_new(request: HttpRequest, study: Study) -> HttpResponse:
    source, refusal = Source.of(request, study), ""
    try:
        form = source.form(request.POST if request.method == "POST" else None)
    except Refusal as error:
        messages.error(request, str(error))
        return redirect(source.upload or study)
    if source.earlier and not form.is_bound:
        form.initial = {"name": source.earlier.name, **initial_values(form, source.earlier.spec)}
    is_check = "check" in request.POST
    if form.is_valid() and not is_check:
        try:
            user, name = cast(User, request.user), form.cleaned_data["name"]
            return redirect(start_fit(study, form.specification(), user, name, source.upload))
        except Refusal as error:
            refusal = str(error)
    shown = form if form.is_bound else source.form(form.initial)
    context = {
        "form": form,
        "offer": form.offer,
        "earlier": source.earlier,
        "refusal": refusal,
        "open": {
            fold: any(form[name].value() not in (None, "", []) for name in names)
            for fold, names in FOLDS.items()
        },
        **layout(form, form.offer),
    }
    return render(request, "survival/fit_new.html", context | _panel(request, source, shown, is_check))


@study_page(Role.ANALYST)
@require_POST
def fit_preview(request: HttpRequest, study: Study) -> HttpResponse:
    """The side panel. It answers at once, and then asks again with `check` for the forecast."""
    source, is_check = Source.of(request, study), "check" in request.POST
    try:
        panel = _panel(request, source, source.form(request.POST), is_check)
    except Refusal as refusal:
        panel = {"mistake": str(refusal)}
    if is_check and not (panel.get("forecast") or panel.get("mistake")):
        return HttpResponse(status=204)  # superseded
    return render(request, f"survival/builder/{'forecast' if is_check else 'panel'}.html", panel)


def _panel(request: HttpRequest, source: Source, form: FitForm, may_wait: bool) -> dict[str, Any]:
    study, upload = source.study, source.upload
    panel: dict[str, Any] = {"study": study, "upload": upload}
    if not form.is_valid():
        errors = (f"{field.label}: {error}" for field in form for error in field.errors)
        return panel | {"mistake": " ".join(errors)}
    try:
        spec = form.specification()
        panel["written"] = json.dumps(spec, indent=2, ensure_ascii=False)
        panel["words"] = model_in_words(spec)
    except Refusal as refusal:
        return panel | {"mistake": str(refusal)}
    # Each rendering of the page has a token of its own.
    page = f"{request.user.pk}:{request.POST.get('csrfmiddlewaretoken')}"
    found = known_forecast(study, upload, spec)
    return panel | {"forecast": found or (latest_forecast(study, upload, spec, page) if may_wait else None)}
