from typing import cast

from django.contrib import messages
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.accounts.models import User
from apps.studies.models import Role, Study
from apps.studies.pages import study_page
from apps.survival.fits import start_fit
from apps.survival.forms import FitForm, SourceForm
from apps.survival.presenting import variables_in, variables_of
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
