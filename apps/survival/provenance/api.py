from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.survival.api.views import FitView
from apps.survival.provenance.changes import changes_since


class FitEventSerializer(serializers.Serializer):
    when = serializers.DateTimeField()
    who = serializers.CharField(allow_null=True)
    what = serializers.CharField()
    details = serializers.CharField(allow_blank=True)
    url = serializers.CharField(help_text="The path of a page that shows it.")


class FitEventsSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    latest = FitEventSerializer(many=True, help_text="At most 10, latest first.")


class RiverChangesSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    listed = serializers.ListField(child=serializers.CharField(), help_text="At most 30.")


class ChangedFishSerializer(serializers.Serializer):
    fish_id = serializers.CharField()
    kind = serializers.CharField(help_text="added, gone, history, covariates, times or pending.")
    how = serializers.ListField(child=serializers.CharField())
    url = serializers.CharField(allow_null=True)


class FishChangesSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="By kind.")
    listed = ChangedFishSerializer(many=True, help_text="At most 100.")


class FitChangesSerializer(serializers.Serializer):
    stale = serializers.BooleanField(help_text="If not, every count is 0.")
    since = serializers.DateTimeField()
    problem = serializers.CharField(allow_null=True, help_text="Why the fish could not be compared.")
    uploads = FitEventsSerializer()
    undos = FitEventsSerializer()
    edits = FitEventsSerializer()
    clocks = FitEventsSerializer()
    screening = FitEventsSerializer()
    decisions = FitEventsSerializer()
    river = RiverChangesSerializer()
    fish = FishChangesSerializer()


class FitChanges(FitView):
    @extend_schema(responses=FitChangesSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """What was done to the study since a stale fit froze its data, and which fish now differ."""
        return Response(FitChangesSerializer(changes_since(self.fit())).data)
