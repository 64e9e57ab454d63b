import json

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.ingest.formats.mapping.rules import LAYOUTS, check_mapping, columns_of
from apps.ingest.mappings.forms import MappingForm
from apps.ingest.mappings.matching import Matching
from apps.ingest.mappings.saved import NameTaken, save_mapping
from apps.studies.access import may, study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal

FIRST_ROWS = 4


@study_page(Role.CREW)
def match_columns(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    """htmx posts the form for a preview. Its button posts it to be saved."""
    upload = get_object_or_404(study.uploads, pk=pk)
    is_posted, is_live = request.method == "POST", "HX-Request" in request.headers
    try:
        matching = (
            Matching(upload, request.POST, request.POST) if is_posted else Matching(upload, request.GET)
        )
    except Refusal as refusal:
        messages.error(request, str(refusal))
        return redirect(upload)
    context = {"study": study, "upload": upload, "matching": matching, "form": matching.form}
    if is_posted and not is_live:
        try:
            return redirect(matching.save_and_load(request.user).upload)
        except Refusal as refusal:
            context |= {"refusal": refusal, "name_is_taken": isinstance(refusal, NameTaken)}
    try:
        context["preview"] = matching.preview()
    except Refusal as refusal:
        context["incomplete"] = refusal
    if is_posted and is_live:
        return render(request, "ingest/mappings/preview.html", context)
    first_rows = zip(matching.table.rows, matching.table.cells.head(FIRST_ROWS).rows(), strict=False)
    context |= {
        "kinds": list(LAYOUTS),
        "headers": sorted(matching.sample.headers.values(), key=lambda header: header.row),
        "first_rows": list(first_rows),
        "has_saved": study.mappings.exists(),
    }
    return render(request, "ingest/mappings/match.html", context)


@study_page()
def mapping_list(request: HttpRequest, study: Study) -> HttpResponse:
    context = {
        "study": study,
        "mappings": [(each, columns_of(each.definition)) for each in study.mappings.all()],
        "may_change": may(request.user, study, Role.CREW),
    }
    return render(request, "ingest/mappings/list.html", context)


@study_page(Role.CREW)
def mapping_change(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    mapping = get_object_or_404(study.mappings, pk=pk)
    text = json.dumps(check_mapping(mapping.definition), indent=2, ensure_ascii=False)
    form = MappingForm(request.POST or None, initial={"name": mapping.name, "definition": text})
    if form.is_valid():
        try:
            save_mapping(mapping, **form.cleaned_data)
            messages.success(request, f'The mapping "{mapping}" is saved.')
            return redirect("mapping-list", study.slug)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
    last_used = study.uploads.filter(options__mapping__name=mapping.name).defer("report").first()
    context = {"study": study, "mapping": mapping, "form": form, "last_used": last_used}
    return render(request, "ingest/mappings/change.html", context)


@require_POST
@study_page(Role.CREW)
def mapping_delete(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    mapping = get_object_or_404(study.mappings, pk=pk)
    mapping.delete()
    messages.success(request, f'The mapping "{mapping}" is deleted. What was loaded with it stays.')
    return redirect("mapping-list", study.slug)
