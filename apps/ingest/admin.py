from typing import Any

from django.contrib import admin
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest
from django.utils.html import format_html
from django.utils.text import smart_split, unescape_string_literal

from apps.accounts.admin_site import add_page
from apps.ingest.detections.paginator import DetectionPaginator
from apps.ingest.detections.queries import detections_of
from apps.ingest.models import Detection, HeardCode, Upload
from apps.studies.access import studies_for
from apps.studies.admin.base import ReadOnlyStudyAdmin
from apps.studies.admin.exporting import Columns, columns
from apps.studies.admin.filters import OwnRecordsFilter, StudyFilter
from apps.studies.models import Receiver
from smoltweb.common.times import from_microseconds

add_page("sheets/", "apps.ingest.blank_sheets.blank_sheets", "blank-sheets")
add_page("sheets/<slug:kind>.csv", "apps.ingest.blank_sheets.blank_sheet", "blank-sheet")


@admin.register(Upload)
class UploadAdmin(ReadOnlyStudyAdmin):
    list_display = ["name", "study", "kind", "job__status", "job__created", "uploaded_by"]
    list_filter = ["job__status", "kind"]
    list_select_related = ["job", "uploaded_by"]
    search_fields = ["name"]
    # Not `file`: the original is served only through the page, which checks membership.
    fields = ["name", "study", "kind", "size", "sha256", "options", "uploader", "page"]

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        return super().get_queryset(request).defer("report")

    @admin.display(description="uploaded by")
    def uploader(self, upload: Upload) -> str:
        return str(upload.uploaded_by or "the command line")

    @admin.display(description="report")
    def page(self, upload: Upload) -> str:
        return format_html('<a href="{}">Open the report</a>', upload.get_absolute_url())


class StudyOfCodeFilter(StudyFilter):
    def queryset(self, request: HttpRequest, queryset: QuerySet) -> QuerySet:
        """It asks the codes, since a join to them would sort every detection."""
        asked = self.used_parameters
        self.used_parameters = {name.removeprefix("code__"): value for name, value in asked.items()}
        codes = super().queryset(request, HeardCode.objects.all())
        self.used_parameters = asked
        return queryset.filter(code__in=codes) if asked else queryset


@admin.register(Detection)
class DetectionAdmin(ReadOnlyStudyAdmin):
    study_path = "code__study"
    list_display = ["code", "receiver", "time", "sensor_value", "sensor_unit", "upload"]
    list_select_related = ["receiver", "upload"]
    list_filter = [("receiver", OwnRecordsFilter)]
    fields = list_display
    search_fields = ["code__number__exact", "receiver__serial__exact"]
    search_help_text = "A tag's number or a receiver's serial."
    # Any order but that of the index would sort millions of rows.
    ordering = ["code_id", "receiver_id", "time_us"]
    sortable_by: list[str] = []
    show_full_result_count = False
    sheet = "detections"

    def get_queryset(self, request: HttpRequest) -> QuerySet:
        """By code and not by a join to the study, which would not keep to the index's order."""
        return detections_of(self._studies(request)).order_by(*self.ordering).defer("upload__report")

    def get_list_filter(self, request: HttpRequest) -> list[Any]:
        return [(self.study_path, StudyOfCodeFilter), *self.list_filter]

    def get_paginator(
        self, request: HttpRequest, rows: Any, per_page: int, *more: Any, **named: Any
    ) -> Paginator:
        """Django also asks this for the pages of a row's history."""
        return (DetectionPaginator if rows.model is Detection else Paginator)(rows, per_page)

    def _studies(self, request: HttpRequest) -> list[int]:
        return list(studies_for(request.user).order_by("pk").values_list("pk", flat=True))

    def get_search_results(self, request: HttpRequest, rows: QuerySet, text: str) -> tuple[QuerySet, bool]:
        """As `search_fields` would, but by keys, which the index holds."""
        for word in smart_split(text):
            word = unescape_string_literal(word) if word[0] in "'\"" and word[0] == word[-1] else word
            codes = HeardCode.objects.filter(number=word).values_list("pk", flat=True)
            receivers = Receiver.objects.filter(serial=word).values_list("pk", flat=True)
            rows = rows.filter(Q(code__in=sorted(codes)) | Q(receiver__in=sorted(receivers)))
        return rows, False

    def export_columns(self, rows: QuerySet) -> Columns:
        time: Columns = {"time": lambda detection: from_microseconds(detection.time_us)}
        return time | columns("receiver", tag="code") | columns("sensor_value", "sensor_unit")

    @admin.display(description="time as logged, before any clock correction")
    def time(self, detection: Detection) -> str:
        local = from_microseconds(detection.time_us).astimezone(detection.code.study.zone)
        return f"{local:%Y-%m-%d %H:%M:%S %Z}"
