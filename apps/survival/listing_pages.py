"""The list of a study's fits, and two of them side by side."""

from typing import Any

from django import forms
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.studies.pages import study_page
from apps.survival import side_by_side
from apps.survival.builder.words import model_in_words
from apps.survival.comparing import at_caution
from apps.survival.headline import headline
from apps.survival.models import Fit

FITS_PER_PAGE, PAIRS_PER_PAGE, MOST_OFFERED = 25, 25, 100


class PairOfFits(forms.Form):
    first: "forms.ModelChoiceField[Fit]" = forms.ModelChoiceField(None)
    second: "forms.ModelChoiceField[Fit]" = forms.ModelChoiceField(None)

    def __init__(self, study: Study, *args: Any) -> None:
        super().__init__(*args)
        for field in self.fields.values():
            field.queryset = study.fits.exclude(converged=None).select_related("job", "histories")  # type: ignore[attr-defined]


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
    form = PairOfFits(study, request.GET)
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
                "headline": headline(fit),
                "model": model_in_words(fit.result["spec"]),
            }
            for letter, fit in (("A", first), ("B", second))
        ],
        "data": side_by_side.data_in_words(first, second),
        "ranking": side_by_side.ranking(first, second),
        "caution": at_caution(first, second),
        "quantities": quantities,
        "quantity": quantity,
        "page": page,
        "unmatched": sum(not (each.first and each.second) for each in pairs),
        "figure": side_by_side.pairs_figure(
            list(page), quantity, (first, second), "Simulated data" * study.simulated
        ),
    }
