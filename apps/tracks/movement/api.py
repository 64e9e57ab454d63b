from typing import Any

from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.studies.api.base import DownloadView, StudyView
from apps.tracks.movement.figures.parts import MOST_COLUMNS
from apps.tracks.movement.tables import TOPICS, Migration
from apps.tracks.rules.movement.cohorts import CATEGORIES
from apps.tracks.rules.travel_times import CLOCK_STARTS
from smoltweb.drawing.api import WidthSerializer

PARAMETERS = [
    OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(TOPICS)),
    OpenApiParameter("by", str, description="Any of river,year,release_group, or none. Default: river,year."),
    *(
        OpenApiParameter(name, str, many=True, description=f"Only the fish of this {title.lower()}.")
        for name, title in CATEGORIES.items()
    ),
    OpenApiParameter("travel_time", str, enum=CLOCK_STARTS, description="When the clock starts at a line."),
]


class MigrationTableSerializer(serializers.Serializer):
    name = serializers.CharField()
    by = serializers.ListField(child=serializers.CharField())
    travel_time = serializers.CharField()
    columns = serializers.ListField(child=serializers.CharField(), help_text="The keys of a row, in order.")
    rows = serializers.ListField(child=serializers.DictField())
    notes = serializers.ListField(child=serializers.CharField(), help_text="What was measured, and left out.")
    empty = serializers.CharField(allow_null=True, help_text="Why there is nothing to draw.")


class LayoutSerializer(WidthSerializer):
    columns = serializers.IntegerField(
        min_value=1, max_value=MOST_COLUMNS, default=MOST_COLUMNS, help_text="The most panels in a row."
    )


class MigrationView(StudyView):
    def migration(self) -> Migration:
        if self.kwargs["name"] not in TOPICS:
            raise NotFound(f"The names are: {', '.join(TOPICS)}.")
        return Migration(self.study, self.kwargs["name"], dict(self.request.query_params.lists()))


class MigrationTable(MigrationView):
    @extend_schema(
        operation_id="migration",
        tags=["migration"],
        parameters=PARAMETERS,
        responses=MigrationTableSerializer,
    )
    def get(self, request: Request, **kwargs: Any) -> Response:
        """A table, as `smoltweb migration --json` prints it."""
        return Response(self.migration().as_json())


class MigrationCsv(MigrationView, DownloadView):
    @extend_schema(
        operation_id="migration_csv",
        tags=["migration"],
        parameters=PARAMETERS,
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, **kwargs: Any) -> HttpResponse:
        """A table, as `smoltweb migration --csv` prints it."""
        return self.migration().csv_download()


class MigrationFigure(MigrationView):
    @extend_schema(
        operation_id="migration_figure",
        tags=["migration"],
        parameters=[*PARAMETERS, LayoutSerializer],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, **kwargs: Any) -> Response:
        """A figure, as Plotly's JSON."""
        layout = LayoutSerializer(data=request.query_params)
        layout.is_valid(raise_exception=True)
        return Response(self.migration().figure(**layout.validated_data))
