from django.contrib import admin

from apps.studies.admin.editing import RecordAdmin
from apps.studies.models import Deployment, Outage, Receiver, SilentLine, Station


@admin.register(Station)
class StationAdmin(RecordAdmin):
    fields = ["name", "line", "latitude", "longitude"]
    list_display = [*fields, "study"]
    list_filter = [("line", admin.RelatedOnlyFieldListFilter)]
    list_select_related = ["line"]
    search_fields = ["name", "line__name"]


@admin.register(Receiver)
class ReceiverAdmin(RecordAdmin):
    search_fields = fields = ["serial", "model"]
    list_display = [*fields, "study"]


@admin.register(Deployment)
class DeploymentAdmin(RecordAdmin):
    fields = ["receiver", "station", "start", "end", "lost", "heard_nothing"]
    list_display = [*fields, "study"]
    list_filter = [("station", admin.RelatedOnlyFieldListFilter), "lost", "heard_nothing"]
    list_select_related = ["receiver", "station"]
    search_fields = ["receiver__serial", "station__name"]


@admin.register(Outage)
class OutageAdmin(RecordAdmin):
    fields = ["receiver", "start", "end", "reason"]
    list_display = [*fields, "study"]
    list_select_related = ["receiver"]
    search_fields = ["receiver__serial", "reason"]


@admin.register(SilentLine)
class SilentLineAdmin(RecordAdmin):
    fields = ["line", "year", "river", "reason"]
    list_display = [*fields, "study"]
    list_filter = ["year"]
    list_select_related = ["line", "river"]
    search_fields = ["line__name", "reason"]
