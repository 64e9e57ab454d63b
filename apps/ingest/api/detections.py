from typing import Any

from django.http import StreamingHttpResponse
from django.utils.http import content_disposition_header
from drf_spectacular.utils import extend_schema
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from apps.ingest.api.detection_serializers import (
    DetectionCountsSerializer,
    DetectionFilters,
    DetectionPageQuery,
    DetectionPageSerializer,
)
from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.detections.exporting import csv_chunks
from apps.studies.api.base import DownloadView, StudyView


class DetectionView(StudyView):
    def query(self, kind: type[DetectionFilters] = DetectionFilters) -> dict[str, Any]:
        query = kind(data=self.request.query_params, context={"study": self.study})
        query.is_valid(raise_exception=True)
        return dict(query.validated_data)

    def as_csv(self) -> StreamingHttpResponse:
        chunks = csv_chunks(Browser(self.study, Filters(**self.query())))
        response = StreamingHttpResponse(chunks, content_type="text/csv; charset=utf-8")
        response["Content-Disposition"] = str(
            content_disposition_header(True, f"{self.study.slug}-detections.csv")
        )
        return response


class CsvOnRequest(JSONRenderer):
    """It lets `?format=csv` and `Accept: text/csv` choose the stream. Only errors are rendered."""

    media_type, format = "text/csv", "csv"


class DetectionList(DetectionView):
    renderer_classes = (JSONRenderer, CsvOnRequest)

    def handle_exception(self, exc: Exception) -> Response:
        self.request.accepted_renderer = JSONRenderer()
        self.request.accepted_media_type = JSONRenderer.media_type
        return super().handle_exception(exc)

    @extend_schema(
        operation_id="detections_list",
        parameters=[DetectionPageQuery],
        responses={(200, "application/json"): DetectionPageSerializer, (200, "text/csv"): str},
    )
    def get(self, request: Request, slug: str) -> Response | StreamingHttpResponse:
        """Detections by code, receiver and time, each with its fish and station or the reason why not."""
        if isinstance(request.accepted_renderer, CsvOnRequest):
            return self.as_csv()
        query = self.query(DetectionPageQuery)
        size, after = query.pop("page_size"), query.pop("cursor", None)
        rows, position = Browser(self.study, Filters(**query)).page(size, after)
        following = position and replace_query_param(
            request.build_absolute_uri(), "cursor", "_".join(map(str, position))
        )
        return Response({"next": following, "results": rows})


class DetectionCounts(DetectionView):
    @extend_schema(
        operation_id="detections_counts", parameters=[DetectionFilters], responses=DetectionCountsSerializer
    )
    def get(self, request: Request, slug: str) -> Response:
        """How many detections pass the filters: those that are matched, and the others by reason."""
        return Response(Browser(self.study, Filters(**self.query())).counts())


class DetectionCsv(DownloadView, DetectionView):
    @extend_schema(
        operation_id="detections_csv",
        tags=["detections"],
        parameters=[DetectionFilters],
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, slug: str) -> StreamingHttpResponse:
        """Every detection that passes the filters, streamed."""
        return self.as_csv()
