from dataclasses import fields
from datetime import UTC
from typing import Any

from django.db.models import QuerySet
from django_filters import rest_framework as filters
from rest_framework import serializers

from apps.studies.api.fields import ByName, StudyTimeField
from apps.studies.api.serializers import CheckedSerializer
from apps.studies.models import Fish
from apps.studies.models.labels import fish_called, with_labels
from apps.tracks.api import FishHistorySerializer
from apps.tracks.models import Decision, Screening
from apps.tracks.review.deciding import Proposal
from apps.tracks.review.queue import DOUBTS
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Status, Verdict

FISH_HELP = "A fish ID. A later fish with the same ID is named with its year, as in F1 (2025)."


class ByFishId(ByName):
    key = "label"

    def to_internal_value(self, data: Any) -> Fish:
        label = self.read_key(data)
        if fish := fish_called(self.context["study"], label):
            return fish
        raise serializers.ValidationError(f'This study has no fish with the fish_id "{label}". Add it first.')


class ProposalSerializer(CheckedSerializer):
    fish = ByFishId(Fish, help_text=FISH_HELP)
    line = serializers.CharField(required=False, allow_null=True, help_text="For accept and reject.")
    time = StudyTimeField(
        required=False,
        allow_null=True,
        help_text="A time within the visit, or when it was eaten. With no offset, in the study's zone.",
    )
    settles = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text=f"With accept, in place of a visit: flags to take off the queue ({', '.join(DOUBTS)}).",
    )

    class Meta:
        model = Decision
        fields = ["fish", "verdict", "line", "time", "settles", "reason"]

    def validate(self, attrs: dict[str, Any]) -> Proposal:
        return Proposal(Verdict(attrs.pop("verdict")), **attrs)


class _Decisions(serializers.ListSerializer):
    def to_representation(self, data: Any) -> Any:
        decisions = list(data)
        with_labels(each.fish for each in decisions)
        return super().to_representation(decisions)


class DecisionSerializer(CheckedSerializer):
    fish = serializers.CharField(source="fish.label")
    line = serializers.CharField(source="line.name", allow_null=True)
    author = serializers.CharField(source="author.username")
    settles = serializers.SerializerMethodField(help_text="The flags that it takes off the queue.")

    class Meta:
        model = Decision
        fields = ["id", "fish", "verdict", "line", "start", "end", "settles", "reason", "author", "created"]
        list_serializer_class = _Decisions

    def get_settles(self, decision: Decision) -> list[str]:
        return decision.settles.split()


class DecisionFilter(filters.FilterSet):
    fish = filters.CharFilter(method="of_fish")
    line = filters.CharFilter("line__name")
    verdict = filters.ChoiceFilter(choices=[(each.value, each.value) for each in Verdict])
    author = filters.CharFilter("author__username")

    def of_fish(self, decisions: QuerySet, name: str, label: str) -> QuerySet:
        first = decisions.first()
        fish = first and fish_called(first.study, label)
        return decisions.filter(fish=fish) if fish else decisions.none()


class VisitFilters(serializers.Serializer):
    fish = serializers.CharField(required=False, help_text=FISH_HELP)
    line = serializers.CharField(required=False)
    status = serializers.ChoiceField([each.value for each in Status], required=False)
    river = serializers.CharField(required=False)


class VisitSerializer(serializers.Serializer):
    fish = serializers.CharField()
    line = serializers.CharField()
    start = serializers.DateTimeField(default_timezone=UTC, help_text="Its first detection.")
    end = serializers.DateTimeField(default_timezone=UTC, help_text="Its last detection.")
    detections = serializers.IntegerField()
    status = serializers.CharField(help_text="accepted, rejected or held.")
    reason = serializers.CharField()
    speed_m_s = serializers.FloatField(allow_null=True, help_text="The least that explains its arrival.")
    decision = serializers.IntegerField(allow_null=True, help_text="The id of the decision that rules it.")
    other_branch = serializers.BooleanField(help_text="Accepted, but off the route that its history takes.")


class TrackSerializer(serializers.Serializer):
    fish = serializers.CharField()
    flags = serializers.DictField(child=serializers.CharField(), help_text="Each flag, with its evidence.")
    eaten = serializers.DateTimeField(default_timezone=UTC, allow_null=True)
    tag_end = serializers.DateTimeField(default_timezone=UTC, help_text="The end of its tag's rated life.")
    visits = VisitSerializer(many=True)
    decisions = DecisionSerializer(many=True)
    history = FishHistorySerializer()


class ScreeningSerializer(CheckedSerializer):
    class Meta:
        model = Screening
        fields = [each.name for each in fields(Thresholds)]
