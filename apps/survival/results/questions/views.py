"""The parts of a fit's page that answer questions. They load after it, as they rebuild the fit's design."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from apps.studies.access import study_page
from apps.studies.models import Study
from apps.survival.engine import SpecError
from apps.survival.results.page import on_page
from apps.survival.results.questions.asking import ask, question_in, questions_offered
from apps.survival.results.sections.answers import new_answer_section
from smoltweb.common.errors import Refusal


@study_page()
def fit_questions(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.exclude(converged=None), pk=pk)
    try:
        context: dict[str, object] = {"offers": questions_offered(fit)}
    except Refusal as refusal:
        context = {"refusal": str(refusal)}
    return render(request, "survival/questions_offered.html", {"study": study, "fit": fit, **context})


@study_page()
def fit_answer(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fit = get_object_or_404(study.fits.exclude(converged=None), pk=pk)
    try:
        section = new_answer_section(ask(fit, question_in(request.GET)))
        context: dict[str, object] = {"section": on_page(section, fit, None)}
    except Refusal as refusal:
        context = {"refusal": refusal.problem if isinstance(refusal, SpecError) else str(refusal)}
    return render(request, "survival/questions_answer.html", {"study": study, "fit": fit, **context})
