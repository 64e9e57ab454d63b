from typing import Any, cast

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, status
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.studies.api.base import DownloadView, StudyView
from apps.studies.models import Role
from apps.survival.models import FitSet
from apps.survival.sensitivity.creating import start_fit_set
from apps.survival.sensitivity.figure import ways_figure
from apps.survival.sensitivity.serializers import (
    NewSurvivalViewSerializer,
    SurvivalViewSerializer,
    SurvivalViewSummarySerializer,
)
from apps.survival.sensitivity.side_by_side import side_by_side, side_by_side_csv, way_names
from smoltweb.drawing.api import asked_width


class FitSetView(StudyView):
    write_role = Role.ANALYST

    def fit_set(self) -> FitSet:
        return get_object_or_404(self.study.fit_sets, pk=self.kwargs["pk"])

    def finished_set(self) -> FitSet:
        fit_set = self.fit_set()
        if fit_set.job.is_active or all(fit.converged is None for fit in fit_set.fits):
            raise NotFound(f"This view has no result: its status is {fit_set.job.status}.")
        return fit_set


@extend_schema_view(
    get=extend_schema(operation_id="survival_views_list", description="The study's views, latest first.")
)
class FitSetList(FitSetView, generics.ListAPIView):
    serializer_class = SurvivalViewSummarySerializer
    filter_backends = ()

    def get_queryset(self) -> QuerySet[FitSet]:
        return self.study.fit_sets.select_related("created_by")

    @extend_schema(request=NewSurvivalViewSerializer, responses={202: SurvivalViewSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue fits of one specification: with eaten fish as heard and cut, or under each screening rule."""
        asked = NewSurvivalViewSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        fit_set = start_fit_set(self.study, user=cast(User, request.user), **asked.validated_data)
        return Response(SurvivalViewSerializer(fit_set).data, status.HTTP_202_ACCEPTED)


class FitSetDetail(FitSetView):
    @extend_schema(responses=SurvivalViewSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """A view's status, and the estimates of its finished fits side by side."""
        return Response(SurvivalViewSerializer(self.fit_set()).data)


class FitSetEstimates(FitSetView, DownloadView):
    @extend_schema(operation_id="survival_views_estimates_csv", responses={(200, "text/csv"): str})
    def get(self, request: Request, **kwargs: Any) -> HttpResponse:
        """A row for each estimate and way."""
        fit_set = self.finished_set()
        name = f"{self.study.slug}-survival-across-{fit_set.across}-{fit_set.pk}.csv"
        headers = {"Content-Disposition": content_disposition_header(True, name)}
        return HttpResponse(side_by_side_csv(fit_set), "text/csv; charset=utf-8", headers=headers)


class FitSetFigure(FitSetView):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """Cumulative survival each way, as Plotly's JSON."""
        fit_set = self.finished_set()
        notes = {"Simulated data": self.study.simulated, "Not converged": fit_set.converged is False}
        figure = ways_figure(side_by_side(fit_set), way_names(fit_set))
        note = " · ".join(note for note, holds in notes.items() if holds)
        return Response(figure.as_json(note=note, width=asked_width(request)))
