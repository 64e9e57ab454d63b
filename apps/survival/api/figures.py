"""A fit's figures, and their numbers, by REST."""

from typing import Any

from django.core.cache import cache
from django.http import HttpResponse
from django.urls import reverse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.studies.api.base import DownloadView
from apps.survival.api.serializers import OverlaySerializer
from apps.survival.api.views import FitView
from apps.survival.engine import digest_of
from apps.survival.figures.catalogue import FIGURES, figure_names
from apps.survival.figures.parts.numbers import figure_csv
from apps.survival.figures.parts.size import without_long_table
from apps.survival.models import Fit
from apps.survival.results.overlay import Overlay
from smoltweb.drawing.api import WidthSerializer, asked_width
from smoltweb.drawing.canvas import Figure

NAME = OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(FIGURES))


class FigureView(FitView):
    def overlay(self, fit: Fit) -> Overlay | None:
        asked = OverlaySerializer(data=self.request.query_params)
        asked.is_valid(raise_exception=True)
        return Overlay.of(fit, asked.validated_data["overlay"]) if "overlay" in asked.validated_data else None

    def figure(self, fit: Fit, name: str) -> tuple[Figure, Overlay | None]:
        if name not in (names := figure_names(fit.result, fit.drawings)):
            raise NotFound(f"This fit's figures are: {', '.join(names)}.")
        overlay = self.overlay(fit)
        return overlay.figure(name) if overlay else FIGURES[name].draw(fit.result, fit.drawings), overlay


class FitFigure(FigureView):
    @extend_schema(parameters=[NAME, OverlaySerializer, WidthSerializer], responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, name: str, **kwargs: Any) -> Response:
        """A figure, as Plotly's JSON."""
        fit = self.finished_fit()
        if "overlay" in request.query_params:
            return Response(self.drawn(fit, name))
        # A finished fit never changes.
        asked = [fit.pk, str(fit.job.finished), name, asked_width(request), self.study.simulated]
        return Response(cache.get_or_set(f"figure:{digest_of(asked)}", lambda: self.drawn(fit, name), None))

    def drawn(self, fit: Fit, name: str) -> Any:
        figure, overlay = self.figure(fit, name)
        notes, query = ["Simulated data"] if self.study.simulated else [], ""
        if overlay:
            if overlay.data_differ:
                notes.append("The two fits have different data")
            fit, query = overlay.ml, f"?overlay={overlay.bayes.pk}"
        address = reverse("api:fit-figure-csv", args=[self.study.slug, fit.pk, name]) + query
        return without_long_table(figure.as_json(". ".join(notes), asked_width(self.request)), address)


class FitFigureCsv(FigureView, DownloadView):
    @extend_schema(
        operation_id="fits_figure_csv",
        parameters=[NAME, OverlaySerializer],
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, name: str, **kwargs: Any) -> HttpResponse:
        """The numbers that a figure shows."""
        fit = self.finished_fit()
        return self.csv(fit, name, figure_csv(self.figure(fit, name)[0]))
