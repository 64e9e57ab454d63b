"""Capture histories. The serializers give the shape of `exports.as_json` to the OpenAPI schema."""

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.renderers import JSONRenderer
from rest_framework.request import Request

from apps.studies.api.base import DownloadView, StudyView
from apps.tracks.passages.exports import as_json, csv_download, inp_download, snapshot_of


def _names(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.CharField(), help_text=help_text)


class FishHistorySerializer(serializers.Serializer):
    fish_id = serializers.CharField()
    heard = _names("The lines that heard it, in downstream order.")
    not_listening = _names("The lines below its release that could not have heard it.")
    set_aside = _names("The lines that heard it but are recorded as silent: a fit does not use them.")
    other_branch = _names("The lines that heard it off the route that it takes. They are not in `heard`.")
    held = _names("The lines with a visit that does not count until a person accepts it.")
    flags = _names("Such as needs_review, stationary, backward, two_branches, predator and no_tag.")
    excluded = serializers.BooleanField(help_text="No fit uses it; a warning says why.")
    pending = _names("The lines whose next download could still hold it.")
    fate = serializers.CharField(allow_null=True, help_text="Of a recovered fish: removed, dead or shed.")
    fate_is_assumed = serializers.BooleanField(help_text="Its record states none.")
    censored = _names("If it was removed alive, the lines below its last detection.")
    release_site = serializers.CharField()
    release_time = serializers.DateTimeField()
    arrivals = serializers.DictField(child=serializers.DateTimeField(), help_text="First detection by line.")
    departures = serializers.DictField(child=serializers.DateTimeField(), help_text="Last detection by line.")
    covariates = serializers.DictField(help_text="Text or numbers. An unknown value is left out.")


class HistoryEventSerializer(serializers.Serializer):
    kind = serializers.CharField()
    first_year = serializers.IntegerField()
    last_year = serializers.IntegerField(allow_null=True)


class HistoryReachSerializer(serializers.Serializer):
    to = serializers.CharField()
    km = serializers.FloatField(allow_null=True)
    zone = serializers.CharField(allow_blank=True)
    covariates = serializers.DictField()
    events = HistoryEventSerializer(many=True)

    def get_fields(self) -> dict[str, serializers.Field]:
        return {"from": serializers.CharField(), **super().get_fields()}


class HistoriesSerializer(serializers.Serializer):
    lines = _names("In downstream order.")
    fish = FishHistorySerializer(many=True)
    reaches = HistoryReachSerializer(many=True)
    warnings = _names("What a reader of any estimate must know.")
    held_visits = serializers.IntegerField(help_text="Held for review, of the fish that are not excluded.")
    detections = serializers.IntegerField(help_text="All that the study holds.")
    strays = serializers.IntegerField(help_text="Detections of codes that are no tag's.")
    stray_codes = serializers.IntegerField()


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
