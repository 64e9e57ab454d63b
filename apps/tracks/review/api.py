from dataclasses import asdict
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema
from rest_framework import generics, status
from rest_framework.request import Request
from rest_framework.response import Response

from apps.studies.admin.exporting import csv_download
from apps.studies.api.base import DownloadView, StudyView
from apps.studies.models import Role
from apps.tracks.models import Decision, Screening
from apps.tracks.passages.histories import fish_track
from apps.tracks.review import serializers
from apps.tracks.review.deciding import MOST_AT_ONCE, decide_all, withdraw
from apps.tracks.review.figure import track_figure
from apps.tracks.review.visits import FishVisit, study_visits
from smoltweb.common.times import from_microseconds
from smoltweb.drawing.api import WidthSerializer, asked_width


def _one_or_many(name: str, kind: Any) -> PolymorphicProxySerializer:
    return PolymorphicProxySerializer(name, [kind, kind(many=True)], None, many=False)


class DecisionView(StudyView, generics.GenericAPIView):
    write_role = Role.ANALYST
    queryset = Decision.objects.select_related("fish", "line", "author")
    serializer_class = serializers.DecisionSerializer

    def get_queryset(self) -> QuerySet:
        decisions = super().get_queryset()
        return (
            decisions.none()
            if getattr(self, "swagger_fake_view", False)
            else decisions.filter(study=self.study)
        )


class DecisionList(DecisionView, generics.ListAPIView):
    """What people have decided of visits and fish, oldest first. Of two on one visit, the later wins."""

    filterset_class = serializers.DecisionFilter

    @extend_schema(
        request=_one_or_many("Proposals", serializers.ProposalSerializer),
        responses={201: _one_or_many("Decisions", serializers.DecisionSerializer)},
    )
    def post(self, request: Request, slug: str) -> Response:
        """One decision, or a list of them that is saved whole or not at all. The caller is the author."""
        many = isinstance(request.data, list)
        options: dict[str, Any] = (
            {"many": True, "max_length": MOST_AT_ONCE, "allow_empty": False} if many else {}
        )
        given = serializers.ProposalSerializer(data=request.data, context={"study": self.study}, **options)
        given.is_valid(raise_exception=True)
        proposals: Any = given.validated_data if many else [given.validated_data]
        user: Any = request.user
        made = self.get_serializer(decide_all(self.study, user, proposals), many=True).data
        return Response(made if many else made[0], status.HTTP_201_CREATED)


class DecisionDetail(DecisionView, generics.RetrieveAPIView):
    """One decision. To delete it withdraws it, and the history keeps it."""

    @transaction.atomic
    def delete(self, request: Request, slug: str, pk: int) -> Response:
        self.study.hold()
        user: Any = request.user
        withdraw(self.get_object(), user)
        return Response(status=status.HTTP_204_NO_CONTENT)


def _visit_filters(request: Request) -> dict[str, str]:
    query = serializers.VisitFilters(data=request.query_params)
    query.is_valid(raise_exception=True)
    return query.validated_data


class VisitList(StudyView, generics.GenericAPIView):
    serializer_class = serializers.VisitSerializer
    filter_backends = ()

    @extend_schema(parameters=[serializers.VisitFilters], responses=serializers.VisitSerializer(many=True))
    def get(self, request: Request, slug: str) -> Response:
        """Every visit, by fish and then by time, with its status and the reason for it."""
        visits: Any = study_visits(self.study, **_visit_filters(request))
        page: Any = self.paginate_queryset(visits)
        rows = self.get_serializer([each.as_json() for each in page], many=True)
        return self.get_paginated_response(rows.data)


class VisitCsv(DownloadView):
    @extend_schema(
        operation_id="visits_csv",
        tags=["visits"],
        parameters=[serializers.VisitFilters],
        responses={(200, "text/csv"): str},
    )
    def get(self, request: Request, slug: str) -> StreamingHttpResponse:
        """One row a visit. Times are in UTC."""
        rows = (each.as_json().values() for each in study_visits(self.study, **_visit_filters(request)))
        return csv_download(f"{slug}-visits", serializers.VisitSerializer().fields, rows)


class TrackView(StudyView):
    @extend_schema(responses=serializers.TrackSerializer)
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """A fish's visits, flags and decisions, and the capture history that they make."""
        fish = get_object_or_404(self.study.fish, pk=pk)
        track, history = fish_track(self.study, fish.label)
        facts = {
            "fish": fish.label,
            "flags": track.flags,
            "eaten": None if track.eaten_us is None else from_microseconds(track.eaten_us),
            "tag_end": track.fish.tag_end,
            "visits": [FishVisit(fish.label, each).as_json() for each in track.visits],
            "decisions": fish.decisions.select_related("line", "author"),
            "history": asdict(history),
        }
        with timezone.override("UTC"):
            return Response(serializers.TrackSerializer(facts).data)


class TrackFigureView(StudyView):
    @extend_schema(parameters=[WidthSerializer], responses=dict)
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """A fish's track, as Plotly's JSON."""
        fish = get_object_or_404(self.study.fish, pk=pk)
        track = fish_track(self.study, fish.label)[0]
        return Response(track_figure(self.study, track, width=asked_width(request)))


class ScreeningView(StudyView):
    """The study's screening rule and its thresholds. An analyst or a manager writes."""

    write_role = Screening.write_role
    serializer_class = serializers.ScreeningSerializer

    def get(self, request: Request, slug: str) -> Response:
        return Response(self.serializer_class(Screening.of(self.study)).data)

    @transaction.atomic
    def patch(self, request: Request, slug: str) -> Response:
        self.study.hold()
        given = self.serializer_class(Screening.of(self.study), request.data, partial=True)
        given.is_valid(raise_exception=True)
        given.save()
        return Response(given.data)
