"""Adding, changing and deleting a study's records, by the role that the user has in that study."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import models, transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.template.response import TemplateResponse

from apps.studies.access import studies_for
from apps.studies.admin.forms import (
    CovariatesField,
    LocalEndField,
    LocalTimeField,
    RecordForm,
    StudyAutocomplete,
    prefilled,
)
from apps.studies.admin.history import HistoryAdmin
from apps.studies.models import Study


class EditableAdmin(HistoryAdmin):
    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.allows(request, self.model.write_role, obj)

    def changeform_view(
        self, request: HttpRequest, object_id: str | None = None, *args: Any, **kwargs: Any
    ) -> HttpResponse:
        writing = request.method == "POST"
        with transaction.atomic() if writing else nullcontext():
            if writing and (study := self.study_of_form(request, object_id)):
                study.hold()
            return super().changeform_view(request, object_id, *args, **kwargs)


class RecordAdmin(EditableAdmin):
    form = RecordForm

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.allows(request, self.model.write_role, None)

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.has_change_permission(request, obj)

    def add_view(self, request: HttpRequest, form_url: str = "", extra_context: Any = None) -> HttpResponse:
        """The study comes first, because the form's choices and time zone depend on it."""
        if study := self.study_of_form(request, None):
            return super().add_view(request, f"?study={study.pk}", extra_context)
        studies = studies_for(request.user, self.model.write_role)
        if not studies:
            raise PermissionDenied(f"This needs the role of {self.model.write_role} or higher in a study.")
        context = {"title": f"Add {self.opts.verbose_name}", "opts": self.opts, "studies": studies}
        return TemplateResponse(
            request, "admin/studies/choose_study.html", self.admin_site.each_context(request) | context
        )

    def study_of_form(self, request: HttpRequest, object_id: str | None) -> Study | None:
        if object_id is not None:
            return super().study_of_form(request, object_id)
        if "study" not in request.GET:
            studies = studies_for(request.user, self.model.write_role)[:2]
            return studies[0] if len(studies) == 1 else None
        study = study_in_query(request)
        if not self.allows(request, self.model.write_role, self.model(study=study)):
            raise PermissionDenied(f"This needs the role of {self.model.write_role} or higher in the study.")
        return study

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        study = self.study_of_form(request, None)
        assert study  # add_view has asked for it
        return prefilled(super().get_changeform_initial_data(request), study)

    def response_add(self, request: HttpRequest, obj: Any, post_url_continue: Any = None) -> HttpResponse:
        response = super().response_add(request, obj, post_url_continue)
        if "_addanother" in request.POST and "Location" in response:
            response["Location"] = f"{request.path}?{urlencode(self.kept_for_next(obj))}"
        return response

    def kept_for_next(self, record: Any) -> dict[str, Any]:
        """What "Save and add another" fills in."""
        return {"study": record.study_id}

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        form = super().get_form(request, obj, change, **kwargs)  # a new class for each call
        form.study = obj.study if obj else self.study_of_form(request, None)
        return form

    def formfield_for_dbfield(self, db_field: models.Field, request: HttpRequest, **kwargs: Any) -> Any:
        if isinstance(db_field, models.DateTimeField):
            return db_field.formfield(form_class=LocalEndField if db_field.name == "end" else LocalTimeField)
        if isinstance(db_field, models.JSONField):
            kwargs["form_class"] = CovariatesField
        if db_field.name in self.autocomplete_fields:
            kwargs["widget"] = StudyAutocomplete(db_field, self.admin_site)
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    def get_search_results(self, request: HttpRequest, queryset: Any, search_term: str) -> tuple[Any, bool]:
        if "study" in request.GET:  # sent by StudyAutocomplete
            queryset = queryset.filter(study=study_in_query(request))
        return super().get_search_results(request, queryset, search_term)

    def get_deleted_objects(self, objs: Any, request: HttpRequest) -> tuple[list, dict, set, list]:
        """What the confirmation page lists: (records, their count, missing rights, obstacles)."""
        records, forbidden, obstacles = list(objs), set(), []
        for record in records:
            if not self.has_delete_permission(request, record):
                forbidden.add(f"{self.opts.verbose_name_plural} of {record.study}")
            try:
                record.validate_deletion()
            except ValidationError as error:
                obstacles += error.messages
        count = {self.opts.verbose_name_plural: len(records)}
        return [str(record) for record in records], count, forbidden, obstacles

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        obj.validate_and_delete()

    @transaction.atomic
    def delete_queryset(self, request: HttpRequest, queryset: Any) -> None:
        for record in queryset:
            record.validate_and_delete()

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusal(super().delete_view, request, *args, **kwargs)

    def changelist_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return _showing_refusal(super().changelist_view, request, *args, **kwargs)


def study_in_query(request: HttpRequest) -> Study:
    try:
        return studies_for(request.user).get(pk=request.GET["study"])
    except (ValueError, Study.DoesNotExist):
        raise Http404 from None


def _showing_refusal(
    view: Callable[..., HttpResponse], request: HttpRequest, *args: Any, **kwargs: Any
) -> HttpResponse:
    """A deletion can still be refused once confirmed, as when every manager is ticked at once."""
    try:
        return view(request, *args, **kwargs)
    except ValidationError as error:
        if request.method != "POST":
            raise
        messages.error(request, " ".join([*error.messages, "Nothing was deleted."]))
        return HttpResponseRedirect(request.get_full_path())
