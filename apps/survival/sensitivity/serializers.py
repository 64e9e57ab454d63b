from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.jobs.models import Job
from apps.survival.api.serializers import ObjectField, SpecSerializer
from apps.survival.models import Across, FitSet
from apps.survival.sensitivity.side_by_side import cautions, is_provisional, side_by_side


class NewSurvivalViewSerializer(SpecSerializer):
    across = serializers.ChoiceField(Across.choices)


class WaySerializer(serializers.Serializer):
    way = serializers.CharField(help_text="`as_heard` or `cut`; or a screening rule.")
    fit = serializers.IntegerField(source="fit_id", help_text="Ways with the same histories share a fit.")
    screening = ObjectField()


class SurvivalViewSummarySerializer(serializers.Serializer):
    id = serializers.IntegerField()
    across = serializers.ChoiceField(Across.choices)
    name = serializers.CharField(allow_blank=True)
    created = serializers.DateTimeField()
    created_by = serializers.CharField(allow_null=True)
    status = serializers.ChoiceField(
        Job.Status.choices, source="job.status", help_text="`succeeded` once every fit has."
    )
    stale = serializers.BooleanField(source="is_stale")
    converged = serializers.BooleanField(allow_null=True)
    spec = ObjectField(help_text="As it was given.")
    ways = WaySerializer(many=True)


class SurvivalViewSerializer(SurvivalViewSummarySerializer):
    provisional = serializers.SerializerMethodField()
    warnings = serializers.SerializerMethodField()
    estimates = serializers.SerializerMethodField()

    def get_provisional(self, fit_set: FitSet) -> bool:
        return is_provisional(side_by_side(fit_set))

    def get_warnings(self, fit_set: FitSet) -> list[str]:
        return cautions(fit_set, side_by_side(fit_set))

    @extend_schema_field(serializers.ListField(child=ObjectField()))
    def get_estimates(self, fit_set: FitSet) -> list[dict[str, Any]]:
        return [row.as_json() for row in side_by_side(fit_set)]
