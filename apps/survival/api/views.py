from collections.abc import Iterator
from typing import Any, cast

from django.db.models import QuerySet
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import (
    PolymorphicProxySerializer,
    extend_schema,
    extend_schema_view,
)
from rest_framework import generics, status
from rest_framework.exceptions import NotFound
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.jobs.queueing import cancel
from apps.studies.api.base import DownloadView, StudyView
from apps.studies.models import Role
from apps.survival.api import serializers
from apps.survival.fits.creating import start_fit
from apps.survival.fits.uploaded import upload_numbered
from apps.survival.models import Fit
from apps.survival.results.comparing import compare_fits, difference, rank_fits
from apps.survival.results.downloads import estimates_csv, models_csv
from smoltweb.storage.folder import download


class FitView(StudyView):
    write_role = Role.ANALYST

    def fit(self) -> Fit:
        return get_object_or_404(self.study.fits.select_related("job"), pk=self.kwargs["pk"])

    def finished_fit(self) -> Fit:
        fit = self.fit()
        if fit.converged is None:
            raise NotFound(f"This fit has no result: its status is {fit.job.status}.")
        return fit

    def csv(self, fit: Fit, kind: str, lines: Iterator[str]) -> HttpResponse:
        name = content_disposition_header(True, f"{self.study.slug}-fit-{fit.pk}-{kind}.csv")
        return HttpResponse(lines, "text/csv; charset=utf-8", headers={"Content-Disposition": name})


@extend_schema_view(
    get=extend_schema(operation_id="fits_list", description="The study's fits, latest first.")
)
class FitList(FitView, generics.ListAPIView):
    serializer_class = serializers.FitSummarySerializer
    filter_backends = ()

    def get_queryset(self) -> QuerySet[Fit]:
        return self.study.fits.select_related("job", "created_by")

    @extend_schema(request=serializers.NewFitSerializer, responses={202: serializers.FitSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue a fit of the study's data as they stand now, or of uploaded histories."""
        asked = serializers.NewFitSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        pk = asked.validated_data.pop("histories")
        upload = None if pk is None else upload_numbered(self.study, pk)
        fit = start_fit(self.study, user=cast(User, request.user), histories=upload, **asked.validated_data)
        return Response(serializers.FitSerializer(fit).data, status.HTTP_202_ACCEPTED)


class FitDetail(FitView):
    @extend_schema(responses=serializers.FitSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """A fit's status and, once it has succeeded, its result."""
        return Response(serializers.FitSerializer(self.fit()).data)


class FitCancel(FitView):
    @extend_schema(request=None, responses=serializers.FitSerializer)
    def post(self, request: Request, **kwargs: Any) -> Response:
        """A queued fit ends at once, and a running one within moments. A finished one stays as it is."""
        fit = self.fit()
        cancel(fit.job)
        return Response(serializers.FitSerializer(fit).data)


class FitEstimates(FitView, DownloadView):
    @extend_schema(operation_id="fits_estimates_csv", responses={(200, "text/csv"): str})
    def get(self, request: Request, **kwargs: Any) -> HttpResponse:
        """Every estimate, one to a row."""
        fit = self.finished_fit()
        return self.csv(fit, "estimates", estimates_csv(fit.result))


class FitModels(FitView, DownloadView):
    @extend_schema(operation_id="fits_models_csv", responses={(200, "text/csv"): str})
    def get(self, request: Request, **kwargs: Any) -> HttpResponse:
        """The models of a maximum-likelihood fit, best first."""
        fit = self.finished_fit()
        if not fit.is_ml:
            raise NotFound("This fit is Bayesian, so it has no table of models. See comparison/.")
        return self.csv(fit, "models", models_csv(fit.result))


class FitPosterior(FitView, DownloadView):
    @extend_schema(
        operation_id="fits_posterior_nc", responses={(200, "application/x-netcdf"): OpenApiTypes.BINARY}
    )
    def get(self, request: Request, **kwargs: Any) -> FileResponse:
        """The draws, for `arviz.from_netcdf`."""
        fit = self.finished_fit()
        if fit.is_ml:
            raise NotFound("This fit is by maximum likelihood, so it has no draws. See estimates.csv.")
        name = f"{self.study.slug}-fit-{fit.pk}-posterior.nc"
        return download(fit.posterior.name, name, "application/x-netcdf")


class FitDifference(FitView):
    @extend_schema(parameters=[serializers.PairSerializer], responses=serializers.DifferenceSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """One estimate less another, with its interval."""
        fit, pair = self.finished_fit(), serializers.PairSerializer(data=request.query_params)
        pair.is_valid(raise_exception=True)
        return Response(difference(fit, **pair.validated_data))


class FitComparison(FitView):
    @extend_schema(
        responses=PolymorphicProxySerializer(
            "AnyComparedFit",
            [serializers.ComparedFitSerializer, serializers.RankedFitSerializer],
            resource_type_field_name=None,
            many=True,
        )
    )
    def get(self, request: Request, **kwargs: Any) -> Response:
        """This fit among converged fits of the same histories and method, best first by PSIS-LOO or AICc."""
        fit = self.finished_fit()
        return Response(rank_fits(fit) if fit.is_ml else compare_fits(fit))
