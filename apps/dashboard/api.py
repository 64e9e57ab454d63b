from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.dashboard.board import Dashboard
from apps.dashboard.figures.arrivals import arrivals_figure
from apps.dashboard.figures.map import map_figure
from apps.dashboard.figures.parts import noted
from apps.dashboard.figures.survival import survival_figure
from apps.dashboard.health.checks import study_health
from apps.dashboard.panels.filters import LABELS
from apps.dashboard.serializers import DashboardSerializer, DashboardWidthSerializer, HealthSerializer
from apps.studies.api.base import StudyView
from smoltweb.common.errors import Refusal

FIGURES = ("survival", "arrivals", "map")
NARROWEST_PX = 240
FILTERS = [
    OpenApiParameter(name, str, description=f"Only the fish of this {label.lower()}.")
    for name, label in LABELS.items()
]


class DashboardView(StudyView):
    def dashboard(self) -> Dashboard:
        """A script would not see a notice, so it is never given other fish than it asked for."""
        board = Dashboard(self.study, self.request.query_params)
        if board.unknown:
            raise Refusal(" ".join(board.unknown))
        return board


class DashboardNumbers(DashboardView):
    @extend_schema(operation_id="dashboard_retrieve", parameters=FILTERS, responses=DashboardSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """The numbers of the study's dashboard."""
        return Response(DashboardSerializer(self.dashboard()).data)


class DashboardFigure(DashboardView):
    @extend_schema(
        operation_id="dashboard_figure",
        parameters=[
            OpenApiParameter("name", str, OpenApiParameter.PATH, enum=FIGURES),
            *FILTERS,
            DashboardWidthSerializer,
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, name: str, **kwargs: Any) -> Response:
        """A figure, as Plotly's JSON. That of survival is of one river."""
        if name not in FIGURES:
            raise NotFound(f"The names are: {', '.join(FIGURES)}.")
        asked = DashboardWidthSerializer(data=request.query_params)
        asked.is_valid(raise_exception=True)
        board, width = self.dashboard(), max(asked.validated_data["width"], NARROWEST_PX)
        if name == "arrivals":
            figure = arrivals_figure(board.latest_season)
        elif name == "map":
            figure = map_figure(board.counted.spots, board.counted.links, width)
        else:
            figure = survival_figure(board.survival, width)
        if self.study.simulated:
            figure = noted(figure, "Simulated data", at_foot=name == "map")
        return Response(figure)


class StudyHealth(StudyView):
    @extend_schema(operation_id="health_retrieve", responses=HealthSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """What needs a person in the study's data. A check that finds nothing has a count of 0."""
        return Response(HealthSerializer(study_health(self.study)).data)
