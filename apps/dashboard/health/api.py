from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.dashboard.health.checks import MOST_LISTED, WORDS, study_health
from apps.studies.api.base import StudyView


class FindingSerializer(serializers.Serializer):
    subject = serializers.CharField()
    detail = serializers.CharField()
    remedies = serializers.DictField(child=serializers.CharField(), help_text="Pages, by what to do there.")


class HealthCheckSerializer(serializers.Serializer):
    name = serializers.CharField(help_text=f"One of {', '.join(f'`{name}`' for name in WORDS)}.")
    title = serializers.CharField()
    count = serializers.IntegerField()
    findings = FindingSerializer(many=True, help_text=f"The first {MOST_LISTED}.")


class HealthSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    checks = HealthCheckSerializer(many=True)


class StudyHealth(StudyView):
    @extend_schema(operation_id="health_retrieve", responses=HealthSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """What needs a person in the study's data. A check that finds nothing has a count of 0."""
        return Response(HealthSerializer(study_health(self.study)).data)
