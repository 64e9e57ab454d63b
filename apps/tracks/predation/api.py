from django.http import HttpResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.studies.api.base import DownloadView, StudyView
from apps.tracks.passages.exports import attachment
from apps.tracks.predation.analysing import study_predation
from apps.tracks.predation.figures import FIGURES
from apps.tracks.predation.serializers import PredationSerializer
from apps.tracks.predation.tables import as_json, metrics_csv
from smoltweb.drawing.api import WidthSerializer, asked_width

_LINES = "Repeat it for each line. Left out, the study's own. Empty, none."
CHOICES = [
    OpenApiParameter("river", str, description="The smolts' river."),
    OpenApiParameter("year", int, description="The year of their release."),
    OpenApiParameter("grounds", str, many=True, description=f"The predators' grounds. {_LINES}"),
    OpenApiParameter("side_branch", str, many=True, description=f"A branch off the smolts' way. {_LINES}"),
    OpenApiParameter("start", str, description="The period's start, in place of the first smolt detection."),
    OpenApiParameter("end", str, description="The period's end, in place of the last smolt detection."),
    OpenApiParameter("clusters", int, description="In place of the broken stick's advice."),
]


class PredationView(StudyView):
    @extend_schema(
        operation_id="predation", tags=["predation"], parameters=CHOICES, responses=PredationSerializer
    )
    def get(self, request: Request, slug: str) -> Response:
        """Clusters of smolts and predators, and the fish proposed as eaten. Confirm under `decisions/`."""
        return Response(as_json(study_predation(self.study, request.query_params)))


class MetricsCsvView(DownloadView):
    @extend_schema(
        operation_id="predation_metrics_csv",
        tags=["predation"],
        parameters=CHOICES,
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, slug: str) -> HttpResponse:
        """One row a tag, with its cluster and its metrics before scaling."""
        analysis = study_predation(self.study, request.query_params)
        name = f"{analysis.choices.year}-predation-metrics.csv"
        return attachment(metrics_csv(analysis), "text/csv", slug, name)


class FigureView(StudyView):
    @extend_schema(
        operation_id="predation_figure",
        tags=["predation"],
        parameters=[
            OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(FIGURES)),
            *CHOICES,
            WidthSerializer,
        ],
        responses=OpenApiTypes.OBJECT,
    )
    def get(self, request: Request, slug: str, name: str) -> Response:
        """A figure, as Plotly's JSON."""
        if name not in FIGURES:
            raise NotFound(f"The figures are: {', '.join(FIGURES)}.")
        analysis = study_predation(self.study, request.query_params)
        if analysis.tree is None:
            raise NotFound(" ".join(analysis.notes))
        figure = FIGURES[name](analysis, analysis.tree)
        return Response(
            figure.as_json("Simulated data" if self.study.simulated else "", asked_width(request))
        )
