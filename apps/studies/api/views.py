from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet
from rest_framework import mixins, status, viewsets
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from apps.studies import models
from apps.studies.access import get_study, studies_for
from apps.studies.api import filters, serializers
from apps.studies.api.base import StudyView
from apps.studies.plausibility.edits import check_edit, values_of
from smoltweb.web.api import as_api_error


class StudyViewSet(
    mixins.ListModelMixin,
    mixins.CreateModelMixin,
    mixins.RetrieveModelMixin,
    mixins.UpdateModelMixin,
    viewsets.GenericViewSet,
):
    """Your studies. Whoever makes a study is its manager."""

    queryset = models.Study.objects.all()
    serializer_class = serializers.StudySerializer
    lookup_field = lookup_value_converter = "slug"

    def get_queryset(self) -> QuerySet:
        return studies_for(self.request.user)

    def get_object(self) -> models.Study:
        role = models.Role.VIEWER if self.request.method in SAFE_METHODS else models.Study.write_role
        return get_study(self.request.user, self.kwargs["slug"], role)


class RecordViewSet(StudyView, viewsets.ModelViewSet):
    queryset: QuerySet
    lookup_value_converter = "int"

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.write_role = self.queryset.model.write_role
        self.warnings: list[dict[str, str]] = []

    def get_queryset(self) -> QuerySet:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset.none()
        return self.queryset.filter(study=self.study)

    def get_serializer_context(self) -> dict[str, Any]:
        study = None if getattr(self, "swagger_fake_view", False) else self.study
        return {**super().get_serializer_context(), "study": study}

    # Each write holds the study before it reads, so that what it checked is still so when it saves.
    @transaction.atomic
    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        self.study.hold()
        return self._with_warnings(super().create(request, *args, **kwargs))

    @transaction.atomic
    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        self.study.hold()
        return self._with_warnings(super().update(request, *args, **kwargs))

    def perform_create(self, serializer: Any) -> None:
        self._save_checked(serializer, {})

    def perform_update(self, serializer: Any) -> None:
        self._save_checked(serializer, values_of(serializer.instance))

    def _save_checked(self, serializer: Any, before: dict[str, Any]) -> None:
        """A refusal takes the saving back, with the transaction."""
        try:
            slips = check_edit(serializer.save(), before)
        except ValidationError as error:
            raise as_api_error(error, {}) from error
        self.warnings = [{"code": slip.code, "field": slip.field, "message": slip.message} for slip in slips]

    def _with_warnings(self, response: Response) -> Response:
        if self.warnings:
            response.data["warnings"] = self.warnings
        return response

    @transaction.atomic
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        self.study.hold()
        try:
            self.get_object().validate_and_delete()
        except ValidationError as error:
            return Response({"detail": " ".join(error.messages)}, status.HTTP_409_CONFLICT)
        return Response(status=status.HTTP_204_NO_CONTENT)


class MemberViewSet(RecordViewSet):
    """Who may see the study, and in which role. Only a manager writes."""

    queryset = models.Member.objects.select_related("user")
    serializer_class = serializers.MemberSerializer
    filterset_class = filters.MemberFilter


class RiverViewSet(RecordViewSet):
    """The rivers from which fish are released."""

    queryset = models.River.objects.all()
    serializer_class = serializers.RiverSerializer
    filterset_class = filters.NameFilter


class ReleaseSiteViewSet(RecordViewSet):
    """Where fish are released. A release site and a line of one name are one place."""

    queryset = models.ReleaseSite.objects.all()
    serializer_class = serializers.ReleaseSiteSerializer
    filterset_class = filters.NameFilter


class ReleaseGroupViewSet(RecordViewSet):
    """Fish released at one place and time."""

    queryset = models.ReleaseGroup.objects.select_related("river", "release_site")
    serializer_class = serializers.ReleaseGroupSerializer
    filterset_class = filters.ReleaseGroupFilter


class FishViewSet(RecordViewSet):
    """Tagged fish. River, release site and release time are those of the release group."""

    queryset = models.Fish.objects.select_related(
        "tag", "recovered_at", "release_group__river", "release_group__release_site"
    ).prefetch_related("tag__codes")
    serializer_class = serializers.FishSerializer
    filterset_class = filters.FishFilter


class TagViewSet(RecordViewSet):
    """Transmitters, each with the codes that it sends."""

    queryset = models.Tag.objects.prefetch_related("codes")
    serializer_class = serializers.TagSerializer
    filterset_class = filters.TagFilter


class TestTagViewSet(RecordViewSet):
    """The spare tags of tag-life tests, each run until it failed or its test ended."""

    queryset = models.TestTag.objects.all()
    serializer_class = serializers.TestTagSerializer
    filterset_class = filters.TestTagFilter


class LineViewSet(RecordViewSet):
    """Lines of receivers. A release site and a line of one name are one place."""

    queryset = models.Line.objects.all()
    serializer_class = serializers.LineSerializer
    filterset_class = filters.NameFilter


class ReachViewSet(RecordViewSet):
    """The ways from a release site or a line to the next line downstream."""

    queryset = models.Reach.objects.select_related("start", "end")
    serializer_class = serializers.ReachSerializer
    filterset_class = filters.ReachFilter


class ReachEventViewSet(RecordViewSet):
    """Removals, shutdowns and changes in generation, each at a reach and for some years."""

    queryset = models.ReachEvent.objects.select_related("reach__start", "reach__end")
    serializer_class = serializers.ReachEventSerializer
    filterset_class = filters.ReachEventFilter


class ConditionViewSet(RecordViewSet):
    """Daily values of discharge (m³/s), temperature (°C) and other series."""

    queryset = models.Condition.objects.select_related("river")
    serializer_class = serializers.ConditionSerializer
    filterset_class = filters.ConditionFilter


class StationViewSet(RecordViewSet):
    """Moorings, each on a line."""

    queryset = models.Station.objects.select_related("line")
    serializer_class = serializers.StationSerializer
    filterset_class = filters.StationFilter


class ReceiverViewSet(RecordViewSet):
    """Receivers, by serial number."""

    queryset = models.Receiver.objects.all()
    serializer_class = serializers.ReceiverSerializer
    filterset_class = filters.ReceiverFilter


class DeploymentViewSet(RecordViewSet):
    """A receiver at a station, from `start` up to but not including `end`."""

    queryset = models.Deployment.objects.select_related("receiver", "station")
    serializer_class = serializers.DeploymentSerializer
    filterset_class = filters.DeploymentFilter


class OutageViewSet(RecordViewSet):
    """Times in which a receiver could not hear."""

    queryset = models.Outage.objects.select_related("receiver")
    serializer_class = serializers.OutageSerializer
    filterset_class = filters.OutageFilter


class SilentLineViewSet(RecordViewSet):
    """Rulings that a line was not listening for one year's fish. An analyst or a manager writes."""

    queryset = models.SilentLine.objects.select_related("line", "river")
    serializer_class = serializers.SilentLineSerializer
    filterset_class = filters.SilentLineFilter
