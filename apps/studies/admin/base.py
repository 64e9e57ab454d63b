"""What every admin list of a study's rows shares: who sees them, and in which time zone."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from django.contrib import admin
from django.contrib.admin.options import IncorrectLookupParameters
from django.contrib.admin.utils import NotRelationField, get_fields_from_path, lookup_field, unquote
from django.core.exceptions import BadRequest, FieldDoesNotExist
from django.db.models import DateTimeField, Model, QuerySet
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.template.response import TemplateResponse
from django.urls import path
from django.utils import timezone
from django.utils.text import slugify
from unfold.admin import ModelAdmin

from apps.studies.access import may, studies_for
from apps.studies.admin.exporting import ROWS_PER_CHUNK, Columns, cell, csv_download
from apps.studies.admin.filters import StudyFilter
from apps.studies.models import Role, Study
from apps.studies.times import zoned


class ReadOnlyStudyAdmin(ModelAdmin):
    """Shows a user the rows of their own studies, and lets nobody change them.

    Name a relation in `list_filter` as `("field", RelatedFilter)`: the plain filter
    lists every study's rows. A filter by study is added here.
    """

    study_path = "study"  # the lookup from a row to its study, such as "upload__study"; "" for a study
    view_on_site = False
    list_per_page = 50  # drawing the rows is most of a list's time
    change_form_before_template = "admin/studies/study_note.html"
    list_before_template = "admin/studies/list_links.html"
    sheet = ""  # the kind of sheet that loads these rows, if there is one

    def study_of(self, row: Any) -> Study:
        return attrgetter(self.study_path.replace("__", "."))(row) if self.study_path else row

    def allows(self, request: HttpRequest, role: Role, row: Model | None) -> bool:
        """Whether the user has the role in the row's study; with no row, in any study."""
        # A page asks this many times for each kind of record, so the answers stay with the request.
        answers = vars(request).setdefault("_role_answers", {})
        study = self.study_of(row) if row else None
        if (role, study) not in answers:
            answers[role, study] = (
                may(request.user, study, role) if study else studies_for(request.user, role).exists()
            )
        return answers[role, study]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        lookup = f"{self.study_path or 'pk'}__in"
        return super().get_queryset(request).filter(**{lookup: studies_for(request.user)})

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        by_study = [(self.study_path, StudyFilter)] if self.study_path else []
        return [*by_study, *super().get_list_filter(request)]

    def get_list_select_related(self, request: HttpRequest) -> list[str]:
        return [each for each in (self.study_path, *(self.list_select_related or ())) if each]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        return [self._in_study_zone(column) for column in super().get_list_display(request)]

    def _in_study_zone(self, column: Any) -> str | Callable[[Model], str | None]:
        """A list can mix studies, so each time is shown in its own study's zone, which it names."""
        try:
            field = get_fields_from_path(self.model, column)[-1] if isinstance(column, str) else None
        except (FieldDoesNotExist, NotRelationField):
            return column
        if not isinstance(field, DateTimeField):
            return column

        @admin.display(description=field.verbose_name, ordering=column)
        def local_time(row: Model) -> str | None:
            time = attrgetter(column.replace("__", "."))(row)
            return time and zoned(time, self.study_of(row).zone)

        return local_time

    def get_urls(self) -> list[Any]:
        name = f"{self.opts.app_label}_{self.opts.model_name}_export"
        return [path("export/", self.admin_site.admin_view(self.export_view), name=name), *super().get_urls()]

    def export_view(self, request: HttpRequest) -> StreamingHttpResponse:
        """Every row of the list that the same query would show."""
        query = request.GET.copy()
        query.pop("p", None)
        request.GET = query  # type: ignore[assignment]
        try:
            rows = self.get_changelist_instance(request).queryset
        except IncorrectLookupParameters:
            raise BadRequest("The list has no such filter.") from None
        owner = self.study_path or "pk"
        studies = [each for each in studies_for(request.user) if rows.filter(**{owner: each.pk}).exists()]
        columns = self.export_columns(rows)
        if len(studies) > 1 and self.study_path:
            columns.setdefault("study", self.study_of)
        name = slugify(self.opts.verbose_name_plural)
        if len(studies) == 1:
            name = f"{studies[0].slug}-{name}"
        return csv_download(name, columns, self._cells(rows, columns))

    def export_columns(self, rows: QuerySet) -> Columns:
        def reader(column: Any) -> Callable[[Model], Any]:
            return lambda row: lookup_field(column, row, self)[2]

        names = {"__str__": self.opts.model_name}
        return {
            str(names.get(str(each), each)).replace("__", "_"): reader(each) for each in self.list_display
        }

    def _cells(self, rows: QuerySet, columns: Columns) -> Iterable[list[Any]]:
        for row in rows.iterator(ROWS_PER_CHUNK):
            study = self.study_of(row)
            yield [cell(read(row), study) for read in columns.values()]

    def study_of_form(self, request: HttpRequest, object_id: str | None) -> Study | None:
        row = self.get_object(request, unquote(object_id)) if object_id else None
        return self.study_of(row) if row else None

    def changeform_view(
        self,
        request: HttpRequest,
        object_id: str | None = None,
        form_url: str = "",
        extra_context: dict[str, Any] | None = None,
    ) -> HttpResponse:
        study = self.study_of_form(request, object_id)
        with timezone.override(study.zone if study else None):
            context = {"form_study": study, **(extra_context or {})}
            response = super().changeform_view(request, object_id, form_url, context)
            # Left to itself it would be rendered later, outside the zone.
            return response.render() if isinstance(response, TemplateResponse) else response

    def has_module_permission(self, request: HttpRequest) -> bool:
        return self.has_view_permission(request)

    def has_view_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return request.user.is_active and (obj is None or self.allows(request, Role.VIEWER, obj))

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
