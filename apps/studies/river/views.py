from django.contrib import messages
from django.core.cache import cache
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.studies.access import may, study_page
from apps.studies.models import Reach, Study
from apps.studies.river.editing import remove_reach, save_reach
from apps.studies.river.forms import ReachForm
from apps.studies.river.survey import faults_of, survey_river
from smoltweb.drawing.api import WidthSerializer

CACHE_SECONDS = 24 * 3600


@study_page()
def river(request: HttpRequest, study: Study) -> HttpResponse:
    return _page(request, study, ReachForm(Reach(study=study)))


@study_page(Reach.write_role)
def reach_change(request: HttpRequest, study: Study, pk: int | None = None) -> HttpResponse:
    reach = Reach(study=study) if pk is None else get_object_or_404(study.reaches, pk=pk)
    form = ReachForm(reach, request.POST if request.method == "POST" else None)
    try:
        if pk is not None and "remove" in request.POST:
            remove_reach(reach, request.POST.get("version", ""))
            messages.success(request, f"The reach from {reach} is removed.")
            return redirect("study-river", study.slug)
        if form.is_valid():
            new = save_reach(reach, **form.cleaned_data)
            also = f" New to the study: {' and '.join(new)}." if new else ""
            messages.success(request, f"The reach from {reach} is saved.{also}")
            return redirect("study-river", study.slug)
    except ValidationError as error:
        by_field = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
        for name, said in by_field.items():
            form.add_error(name if name in form.fields else None, ValidationError(said))
    return _page(request, study, form, pk)


def _page(request: HttpRequest, study: Study, form: ReachForm, editing: int | None = None) -> HttpResponse:
    survey = survey_river(study)
    context = {
        "study": study,
        "river": survey,
        "faults": faults_of(survey),
        "lines": [(each, survey.stations.get(each.name, [])) for each in survey.lines_downstream],
        "zones": sorted({reach.zone for reach in survey.reaches if reach.zone}),
        "form": form,
        "editing": next((reach for reach in survey.reaches if reach.pk == editing), None),
        "may_change": may(request.user, study, Reach.write_role),
    }
    return render(request, "studies/river/page.html", context)


@study_page()
def river_drawing(request: HttpRequest, study: Study) -> HttpResponse:
    from apps.studies.river.drawing import river_figure  # its layout imports SciPy

    key = f"river-drawing:{study.pk}"
    revision, figure = cache.get(key, (None, None))
    if revision != study.revision:
        figure = river_figure(survey_river(study))
        cache.set(key, (study.revision, figure), CACHE_SECONDS)
    asked = WidthSerializer(data=request.GET)
    width = asked.validated_data.get("width") if asked.is_valid() else None
    return JsonResponse(figure.as_json("Simulated data" if study.simulated else "", width))
