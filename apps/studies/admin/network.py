from collections.abc import Callable

from django.contrib import admin
from django.db.models import DateField, QuerySet

from apps.studies.admin.editing import RecordAdmin
from apps.studies.admin.exporting import Columns, columns, covariate_columns
from apps.studies.admin.filters import RelatedFilter, by_text
from apps.studies.models import Condition, Line, Reach, ReachEvent, ReleaseSite, River


@admin.register(River)
class RiverAdmin(RecordAdmin):
    list_display = ["name", "study"]
    search_fields = fields = ["name"]


@admin.register(Line, ReleaseSite)
class PlaceAdmin(RecordAdmin):
    list_display = ["name", "latitude", "longitude", "is_line", "is_release_site", "study"]
    search_fields = ["name"]
    fields = ["name", "latitude", "longitude"]
    list_filter = [("latitude", admin.EmptyFieldListFilter)]
    change_form_after_template = "admin/field/position.html"


@admin.register(Reach)
class ReachAdmin(RecordAdmin):
    list_display = ["start", "end", "km", "zone", "reach_type", "study"]
    list_filter = ["zone", "reach_type"]
    list_select_related = ["start", "end"]
    search_fields = ["start__name", "end__name"]
    fields = ["start", "end", "km", "zone", "reach_type", "covariates"]
    sheet = "reaches"

    def export_columns(self, rows: QuerySet) -> Columns:
        own = columns(**{"from": "start", "to": "end"}) | columns("km", "zone", "reach_type")
        return own | covariate_columns(rows, own)


@admin.register(ReachEvent)
class ReachEventAdmin(RecordAdmin):
    fields = ["reach", "kind", "first_year", "last_year", "note"]
    list_display = [*fields, "study"]
    list_filter = ["kind"]
    list_select_related = ["reach__start", "reach__end"]
    search_fields = ["reach__start__name", "reach__end__name", "note"]
    sheet = "reach_events"

    def export_columns(self, rows: QuerySet) -> Columns:
        named = columns(**{"from": "reach.start", "to": "reach.end", "event": "kind"})
        return named | columns("first_year", "last_year", "note")


@admin.register(Condition)
class ConditionAdmin(RecordAdmin):
    fields = ["series", "date", "value", "river"]
    list_display = [*fields, "study"]
    list_filter = [by_text("series name", "series"), ("river", RelatedFilter)]
    list_select_related = ["river"]
    search_fields = ["series", "date", "river__name"]
    sheet = "environment"
    formfield_overrides = {DateField: {"input_formats": ["%Y-%m-%d"]}}  # 5/2/2014 can be read two ways

    def export_columns(self, rows: QuerySet) -> Columns:
        """An environment sheet with one value in each row."""

        def of_series(name: str) -> Callable[[Condition], float | None]:
            return lambda row: row.value if row.series == name else None

        own = columns("date", "river")
        names = rows.order_by("series").values_list("series", flat=True).distinct()
        return own | {f"{name}_series" if name in own else name: of_series(name) for name in names}
