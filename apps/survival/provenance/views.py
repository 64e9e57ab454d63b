from collections import Counter

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.studies.access import study_page
from apps.studies.models import Study
from apps.survival.provenance.changes import changes_since, fitted_fish_addresses
from apps.survival.provenance.differences import KINDS
from apps.survival.provenance.events import TITLES
from apps.survival.provenance.members import members_of
from apps.survival.results.comparing import estimate_of
from apps.survival.results.contents import PART_OF
from apps.survival.wording import describe, shown
from smoltweb.common.errors import Refusal

FISH_PER_PAGE = 50


@study_page()
def fit_changes(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.select_related("job"), pk=pk)
    changes = changes_since(fit)
    context = {
        "study": study,
        "fit": fit,
        "changes": changes,
        "events": [(title, changes[kind]) for kind, title in TITLES.items() if changes[kind]["count"]],
        "counts": {KINDS[kind]: count for kind, count in changes["fish"]["counts"].items() if count},
        "fish": [row | {"label": KINDS[row["kind"]]} for row in changes["fish"]["listed"]],
    }
    is_fragment = "HX-Request" in request.headers
    return render(request, f"survival/{'changes_summary' if is_fragment else 'fit_changes'}.html", context)


@study_page()
def estimate_fish(request: HttpRequest, study: Study, pk: int, number: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.exclude(converged=None), pk=pk)
    try:
        row, found = estimate_of(fit, number), members_of(fit, number)
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(fit)
    fates = Counter[str]()
    for each in found.fish:
        fates[each.fate] += each.freq
    fate = request.GET.get("fate", "") if request.GET.get("fate") in fates else ""
    listed = [each for each in found.fish if fate in ("", each.fate)]
    page = Paginator(listed, FISH_PER_PAGE).get_page(request.GET.get("page"))
    addresses = {} if fit.histories_id else fitted_fish_addresses(fit, [each.name for each in page])
    context = {
        "study": study,
        "fit": fit,
        "title": describe(row),
        "estimate": shown(row),
        "is_predictive": row.get("predictive"),
        "part": PART_OF.get(row["quantity"], row["quantity"]),
        "own_lines": [row.get(key) for key in ("from", "to", "line", "via")],
        "members": found,
        "total": fates.total(),
        "fates": [pair for pair in fates.most_common() if pair[0]],
        "fate": fate,
        "page": page,
        "rows": [(each, addresses.get(each.name)) for each in page],
    }
    return render(request, "survival/estimate_fish.html", context)
