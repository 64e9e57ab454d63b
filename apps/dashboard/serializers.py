from rest_framework import serializers

from apps.dashboard.health.checks import MOST_LISTED, WORDS
from apps.survival.api.result import LineTimingSerializer


class AttentionSerializer(serializers.Serializer):
    kind = serializers.CharField()
    level = serializers.CharField(help_text="`error`, `warning` or `waiting`.")
    text = serializers.CharField()
    url = serializers.CharField(help_text="The page on which to deal with it.")
    details = serializers.ListField(child=serializers.CharField())


class LineCountSerializer(serializers.Serializer):
    line = serializers.CharField()
    branch = serializers.CharField(allow_blank=True, help_text="Empty if no fish can pass it by.")
    released = serializers.IntegerField(help_text="At or above the line, less excluded fish.")
    released_here = serializers.IntegerField(help_text="At the line itself, while it listened.")
    listened_for = serializers.IntegerField()
    heard = serializers.IntegerField()
    set_aside = serializers.IntegerField(help_text="Heard at a line ruled silent, and so not in `heard`.")
    removed = serializers.IntegerField(help_text="Taken out alive above the line, and so not listened for.")
    not_listening = serializers.IntegerField()
    pending = serializers.IntegerField()


class RiverCountSerializer(serializers.Serializer):
    river = serializers.CharField()
    released = serializers.IntegerField()
    excluded = serializers.IntegerField()
    lines = LineCountSerializer(many=True)


class RiverSurvivalSerializer(serializers.Serializer):
    river = serializers.CharField()
    estimates = serializers.ListField(child=serializers.DictField(), help_text="Rows of the fit's result.")


class DashboardSurvivalSerializer(serializers.Serializer):
    fit = serializers.IntegerField(source="fit.pk")
    converged = serializers.BooleanField(source="fit.converged")
    headline = serializers.ListField(
        source="headline.sentences",
        child=serializers.CharField(),
        help_text="Of the whole fit: the answer, any failed checks, its cautions, and any correction.",
    )
    stale = serializers.CharField(allow_blank=True, help_text="The reason, if it is.")
    provisional = serializers.CharField(allow_blank=True, help_text="The reason, if it is.")
    is_whole_fit = serializers.BooleanField(source="chosen.is_whole_fit")
    pooled_over = serializers.ListField(
        source="chosen.pooled_over",
        child=serializers.CharField(),
        help_text="Filters by which the model does not estimate, so that other fish may count.",
    )
    rivers = RiverSurvivalSerializer(source="chosen.rivers", many=True)
    still_to_come = LineTimingSerializer(many=True, help_text="The lines at which some of the run is.")


class DaysSerializer(serializers.Serializer):
    year = serializers.CharField()
    released = serializers.DictField(child=serializers.IntegerField(), help_text="By day.")
    arrived = serializers.DictField(
        child=serializers.DictField(child=serializers.IntegerField()), help_text="By line, then day."
    )
    discharge = serializers.DictField(
        child=serializers.DictField(child=serializers.FloatField()),
        help_text="By river, then day. The series for every river has an empty name.",
    )


class DeploymentCountsSerializer(serializers.Serializer):
    line = serializers.CharField(allow_null=True)
    in_water = serializers.IntegerField()
    in_outage = serializers.IntegerField(help_text="Of those in the water.")
    never_downloaded = serializers.IntegerField(help_text="Of those in the water.")
    owed = serializers.IntegerField()
    lost = serializers.IntegerField()
    out = serializers.IntegerField()
    planned = serializers.IntegerField()
    downloads_reach = serializers.DateTimeField(allow_null=True)


class ListeningSerializer(serializers.Serializer):
    total = DeploymentCountsSerializer()
    lines = DeploymentCountsSerializer(many=True)


class SpotSerializer(serializers.Serializer):
    kind = serializers.CharField(help_text="`release_site`, `line` or `station`.")
    name = serializers.CharField()
    latitude = serializers.FloatField(allow_null=True)
    longitude = serializers.FloatField(allow_null=True)
    fish = serializers.IntegerField(allow_null=True, help_text="Released at a site, or heard at a line.")


class DashboardSerializer(serializers.Serializer):
    filters = serializers.DictField(source="filters.chosen", child=serializers.CharField())
    attention = AttentionSerializer(many=True)
    fish = serializers.IntegerField(source="counted.fish")
    held_visits = serializers.IntegerField(source="counted.held_visits")
    rivers = RiverCountSerializer(source="counted.rivers", many=True)
    survival = DashboardSurvivalSerializer(allow_null=True)
    no_answer = serializers.CharField(allow_blank=True, help_text="Why `survival` is null, if it is.")
    arrivals = DaysSerializer(source="counted.seasons", many=True)
    receivers = ListeningSerializer()
    places = SpotSerializer(source="counted.spots", many=True)


class DashboardWidthSerializer(serializers.Serializer):
    width = serializers.IntegerField(min_value=1, max_value=10_000, default=600, help_text="In pixels.")


class FindingSerializer(serializers.Serializer):
    subject = serializers.CharField()
    detail = serializers.CharField()
    remedies = serializers.DictField(child=serializers.CharField(), help_text="Pages, by what to do there.")
    code = serializers.CharField(allow_blank=True, help_text="The kind of slip, in `unlikely_values`.")


class HealthCheckSerializer(serializers.Serializer):
    name = serializers.CharField(help_text=f"One of {', '.join(f'`{name}`' for name in WORDS)}.")
    title = serializers.CharField()
    count = serializers.IntegerField()
    findings = FindingSerializer(many=True, help_text=f"The first {MOST_LISTED}.")


class HealthSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    checks = HealthCheckSerializer(many=True)
