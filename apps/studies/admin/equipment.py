from django.contrib import admin
from django.db.models import Q, QuerySet

from apps.studies.admin.editing import RecordAdmin
from apps.studies.admin.exporting import Columns, columns
from apps.studies.admin.filters import RelatedFilter, by_state, by_text
from apps.studies.admin.forms import OutageForm
from apps.studies.models import Deployment, Outage, Receiver, SilentLine, Station

OUT = Q(end=None, lost=False)
RECEIVER_OUT = Q(pk__in=Deployment.objects.filter(OUT).values("receiver"))


@admin.register(Station)
class StationAdmin(RecordAdmin):
    fields = ["name", "line", "latitude", "longitude"]
    list_display = [*fields, "study"]
    list_filter = [("line", RelatedFilter)]
    list_select_related = ["line"]
    search_fields = ["name", "line__name"]
    change_form_after_template = "admin/field/position.html"
    sheet = "stations"

    def export_columns(self, rows: QuerySet) -> Columns:
        return columns(station="name") | columns("line", "latitude", "longitude")


@admin.register(Receiver)
class ReceiverAdmin(RecordAdmin):
    search_fields = fields = ["serial", "model"]
    list_display = [*fields, "study"]
    list_filter = [by_state("state", in_the_water=RECEIVER_OUT, not_in_the_water=~RECEIVER_OUT), "model"]


@admin.register(Deployment)
class DeploymentAdmin(RecordAdmin):
    fields = ["receiver", "station", "start", "end", "lost", "heard_nothing", "listened"]
    list_display = [*fields, "study"]
    list_filter = [
        by_state("state", in_the_water=OUT, recovered=Q(end__isnull=False, lost=False)),
        by_text("line", "station__line__name"),
        ("station", RelatedFilter),
        "lost",
        "heard_nothing",
        "listened",
    ]
    list_select_related = ["receiver", "station"]
    search_fields = ["receiver__serial", "station__name"]
    sheet = "deployments"

    def export_columns(self, rows: QuerySet) -> Columns:
        return columns(*self.fields)


@admin.register(Outage)
class OutageAdmin(RecordAdmin):
    form = OutageForm
    fields = ["receiver", "start", "end", "reason"]
    list_display = [*fields, "study"]
    list_filter = [("receiver", RelatedFilter)]
    list_select_related = ["receiver"]
    search_fields = ["receiver__serial", "reason"]


@admin.register(SilentLine)
class SilentLineAdmin(RecordAdmin):
    fields = ["line", "year", "river", "reason"]
    list_display = [*fields, "study"]
    list_filter = ["year", ("line", RelatedFilter)]
    list_select_related = ["line", "river"]
    search_fields = ["line__name", "reason"]
