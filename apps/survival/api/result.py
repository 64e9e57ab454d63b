"""The documented fields of a fit's result, for the OpenAPI schema. A result may hold more."""

from typing import Any

from rest_framework import serializers

from apps.survival.wording import QUANTITIES


def _number(help_text: str | None = None) -> serializers.FloatField:
    return serializers.FloatField(required=False, allow_null=True, help_text=help_text)


def _count(help_text: str | None = None) -> serializers.IntegerField:
    return serializers.IntegerField(required=False, allow_null=True, help_text=help_text)


def _text(help_text: str) -> serializers.CharField:
    return serializers.CharField(required=False, allow_null=True, help_text=help_text)


def _flag(help_text: str) -> serializers.BooleanField:
    return serializers.BooleanField(required=False, help_text=help_text)


def _part(help_text: str) -> serializers.DictField:
    return serializers.DictField(required=False, allow_null=True, help_text=help_text)


def _rows(help_text: str) -> serializers.ListField:
    options: dict[str, Any] = {"required": False, "allow_null": True, "help_text": help_text}
    return serializers.ListField(child=serializers.DictField(), **options)


class EstimateSerializer(serializers.Serializer):
    id = _count("For `difference/`.")
    quantity = serializers.CharField(help_text=f"One of {', '.join(QUANTITIES)}.")
    to = _text("The line at which the reach or stretch ends.")
    line = _text("Of a detection probability.")
    via = _text("The first line of a branch.")
    by = serializers.DictField(child=serializers.CharField(), help_text="The categories on which it depends.")
    status = serializers.CharField(help_text="estimated, fixed, boundary, borrowed or not_estimable.")
    reason = _text("Why it has that status.")
    estimate = _number("The posterior median, or the maximum-likelihood value.")
    mean = _number()
    se = _number()
    lower = _number("Of the 95% interval.")
    upper = _number("Of the 95% interval.")
    fish_entered = _count("The fish released at `from`, or known to have reached it.")
    fish_arrived = _count("Of a cohort: those of them known to have reached `to`.")
    fish_removed = _count("Of a cohort: those taken out alive above `to`, if any were.")
    fish_listened_for = _count("Of a cohort: those for which `to`, or a line below it, was listening.")
    predictive = _flag("It is for a new year.")
    provisional = _flag("It may change with a download that is still to come.")
    shared = _flag("The reaches that leave its fork share it.")

    def get_fields(self) -> dict[str, serializers.Field]:
        return {**super().get_fields(), "from": _text("A release site or a line.")}


class FitScoresSerializer(serializers.Serializer):
    neg2lnl = _number()
    parameters = _count()
    aicc_n = _number("MARK's number of releases.")
    aicc = _number()
    fish = _number()


class FitDiagnosticsSerializer(serializers.Serializer):
    converged = serializers.BooleanField()
    max_rhat = _number()
    min_ess_bulk = _number()
    divergences = _count()


class FitCheckSerializer(serializers.Serializer):
    name = serializers.CharField()
    passed = serializers.BooleanField()
    message = serializers.CharField(help_text="What was found; if it failed, what to try.")


class LossesSerializer(serializers.Serializer):
    gaps = serializers.FloatField(help_text="The line was out, or some of its receivers were.")
    tags = serializers.FloatField(help_text="The tag had died, or was past its rated life.")
    season_end = serializers.FloatField(help_text="The line was lifted, or its download is still to come.")


class ExpectedDatesSerializer(serializers.Serializer):
    half = serializers.CharField(help_text="A local date, as 2021-05-03.")
    nine_tenths = serializers.CharField()


class LineTimingSerializer(serializers.Serializer):
    line = serializers.CharField()
    by = serializers.DictField(child=serializers.CharField(), help_text="The cohort.")
    lost = LossesSerializer(help_text="Shares of its passages at the line.")
    heard = serializers.FloatField(help_text="The share that the line could have heard.")
    to_come = serializers.FloatField(help_text="The share that passes after the line's latest download.")
    expected = ExpectedDatesSerializer(required=False, help_text="By when those are expected.")


class PlainEstimateSerializer(serializers.Serializer):
    estimate = _number()
    lower = _number()
    upper = _number()


class CorrectionSerializer(serializers.Serializer):
    id = serializers.IntegerField(help_text="Of the corrected estimate.")
    plain = PlainEstimateSerializer(help_text='As with `"timing": false`.')
    causes = LossesSerializer(required=False, help_text="Parts that add up to corrected less plain.")


class FitTimingSerializer(serializers.Serializer):
    used = serializers.BooleanField(help_text="Passage times are in the likelihood.")
    reason = _text("Why they are not.")
    lines = LineTimingSerializer(many=True)
    corrections = CorrectionSerializer(many=True)
    tag_life = _rows("Each set of test tags, with its `curves`, the best first.")
    censored_fish = _count("With no test, those censored at their tags' rated life.")


class FitResultSerializer(serializers.Serializer):
    method = serializers.CharField(help_text="`bayes` or `ml`.")
    fit = FitScoresSerializer()
    diagnostics = FitDiagnosticsSerializer()
    estimates = EstimateSerializer(many=True)
    coefficients = _rows("In the covariates' own units.")
    odds_ratios = _rows("For `variable` at `high` against `low`.")
    migration = _rows("Days and speeds, by river and reach.")
    counts = _rows("Fish heard and predicted, by river, year and line.")
    questions = _rows("The answers to the specification's questions.")
    models = _rows("Those of a maximum-likelihood fit, best first.")
    loo = _part("PSIS-LOO by fish.")
    screening = _part("The rule that was used, and what it took out.")
    timing = FitTimingSerializer(required=False)
    checks = FitCheckSerializer(many=True, required=False, help_text="A failed one is also in `warnings`.")
    warnings = serializers.ListField(child=serializers.CharField())
    spec = serializers.DictField(help_text="With every default written out, so that it repeats the fit.")
    versions = _part("Of the libraries that made it.")
