from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.jobs.serializers import JobFields
from apps.survival.api.result import FitResultSerializer
from apps.survival.figures.catalogue import figure_names
from apps.survival.models import Fit
from apps.survival.results.headline import headline_of


@extend_schema_field({"type": "object", "additionalProperties": True})
class ObjectField(serializers.JSONField):
    pass


@extend_schema_field(FitResultSerializer)
class ResultField(serializers.JSONField):
    pass


class SpecSerializer(serializers.Serializer):
    spec = ObjectField(default=dict, help_text="A model specification. Empty for the default model.")
    name = serializers.CharField(max_length=200, default="", allow_blank=True)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        # A specification sent without its wrapper would otherwise run as the default model.
        if unknown := [key for key in self.initial_data if key not in self.fields]:
            raise serializers.ValidationError({unknown[0]: 'There is no such field. Send {"spec": {...}}.'})
        return attrs


class NewFitSerializer(SpecSerializer):
    histories = serializers.IntegerField(
        default=None,
        allow_null=True,
        help_text="The id of an upload of ready-made histories, to fit in place of the study's own.",
    )


class FitSummarySerializer(JobFields):
    id = serializers.IntegerField()
    name = serializers.CharField(allow_blank=True)
    created_by = serializers.CharField(allow_null=True)
    histories = serializers.IntegerField(
        source="histories_id", allow_null=True, help_text="The upload that was fitted, if it was one."
    )
    stale = serializers.BooleanField(source="is_stale", help_text="The study's data have changed since.")
    converged = serializers.BooleanField(allow_null=True)
    spec = ObjectField(help_text="As it was given.")


class FitSerializer(FitSummarySerializer):
    result = ResultField(allow_null=True, help_text="As `smoltweb fit --json` prints it.")
    headline = serializers.SerializerMethodField(help_text="The answer, any failed checks, and its cautions.")
    figures = serializers.SerializerMethodField()

    def get_headline(self, fit: Fit) -> list[str]:
        return headline_of(fit.result).sentences if fit.result else []

    def get_figures(self, fit: Fit) -> list[str]:
        return figure_names(fit.result, fit.drawings) if fit.result else []


class PairSerializer(serializers.Serializer):
    first = serializers.IntegerField(help_text="An estimate's `id`.")
    second = serializers.IntegerField(help_text="The `id` of the estimate to take from it.")


class OverlaySerializer(serializers.Serializer):
    overlay = serializers.IntegerField(
        required=False, help_text="The id of a fit by the other method, to draw in the same figure."
    )


class DifferenceSerializer(serializers.Serializer):
    first = ObjectField()
    second = ObjectField()
    estimate = serializers.FloatField()
    mean = serializers.FloatField()
    se = serializers.FloatField()
    lower = serializers.FloatField()
    upper = serializers.FloatField()
    p_other_sign = serializers.FloatField()
    status = serializers.CharField()


class ComparedFitSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    elpd = serializers.FloatField()
    se = serializers.FloatField()
    p_loo = serializers.FloatField()
    unreliable_fish = serializers.IntegerField()
    difference = serializers.FloatField(help_text="Its elpd less that of the best fit.")
    difference_se = serializers.FloatField()


class RankedFitSerializer(serializers.Serializer):
    id = serializers.IntegerField()
    name = serializers.CharField()
    neg2lnl = serializers.FloatField()
    parameters = serializers.IntegerField()
    aicc = serializers.FloatField(allow_null=True)
    delta = serializers.FloatField(allow_null=True, help_text="Its AICc less that of the best fit.")
