from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request

from apps.studies.api.base import DownloadView, StudyView
from apps.tracks.api.serializers import HistoriesSerializer
from apps.tracks.passages.exports import as_json, csv_download, inp_download, snapshot_of

RIVER = OpenApiParameter("river", str, description="Only the fish of the river with this name.")
GROUPS = OpenApiParameter("groups", str, description="The categories that make groups, such as year,origin.")
COVARIATES = OpenApiParameter("covariates", str, description="The measurements to write, such as mass_g.")


class HistoriesView(StudyView):
    @extend_schema(
        operation_id="histories", tags=["histories"], parameters=[RIVER], responses=HistoriesSerializer
    )
    def get(self, request: Request, slug: str) -> HttpResponse:
        """Every fish's capture history, as `smoltweb histories --json` prints them."""
        river, media_type = request.query_params.get("river"), request.accepted_media_type
        snapshot = snapshot_of(self.study, river)
        text = snapshot.answers.to(
            ("json", river, media_type), lambda: JSONRenderer().render(as_json(snapshot), media_type)
        )
        return HttpResponse(text, JSONRenderer.media_type)


class HistoriesCsvView(DownloadView):
    @extend_schema(
        operation_id="histories_csv",
        tags=["histories"],
        parameters=[RIVER],
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, slug: str) -> HttpResponse:
        """One row a fish, as `smoltweb histories --csv` prints them."""
        return csv_download(self.study, request.query_params.get("river"))


class HistoriesInpView(DownloadView):
    @extend_schema(
        operation_id="histories_inp",
        tags=["histories"],
        parameters=[RIVER, GROUPS, COVARIATES],
        responses={(200, "text/plain"): str},
    )
    def get(self, request: Request, slug: str) -> HttpResponse:
        """One record a fish, for MARK, as `smoltweb histories --inp` prints them."""
        return inp_download(self.study, request.query_params)
