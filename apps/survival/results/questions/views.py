"""The parts of a fit's page that answer questions. They load after it, as they rebuild the fit's design."""

from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from apps.studies.decorators import study_page
from apps.studies.models import Study
from apps.survival.results.questions.asking import ask, questions_offered
from apps.survival.results.questions.queries import query_of, question_in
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
        answer = ask(fit, question_in(request.GET))
        figure = f"{reverse('api:fit-answer-figure', args=[study.slug, pk])}?{query_of(answer['question'])}"
        context = {"answer": answer, "figure": figure, "number": "new"}
    except Refusal as refusal:
        context = {"refusal": str(refusal).partition(": ")[2] or str(refusal)}
    return render(request, "survival/questions_answer.html", {"study": study, "fit": fit, **context})
