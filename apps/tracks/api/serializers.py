"""The shape of apps.tracks.passages.exports.as_json, for the OpenAPI schema."""

from rest_framework import serializers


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
