from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from apps.reports.report.sections.cautions import cautions
from apps.reports.report.writing import chosen_fit
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal

MOST_OFFERED = 100
TEMPLATE = "reports/report/page.html"


@study_page()
def study_report(request: HttpRequest, study: Study) -> HttpResponse:
    fits = [*study.fits.exclude(converged=None).select_related("job")[:MOST_OFFERED]]
    context = {"study": study, "fits": fits, "may_fit": may(request.user, study, Role.ANALYST)}
    try:
        fit = chosen_fit(study, request.GET.get("fit"))
    except Refusal as refusal:
        return render(request, TEMPLATE, context | {"refusal": refusal}, status=404)
    if fit and fit not in fits:
        fits.append(fit)
    return render(request, TEMPLATE, context | {"fit": fit, "cautions": cautions(study, fit)})
