import re
from typing import Any

from rest_framework import serializers

from apps.ingest.detections.browsing import Position
from apps.ingest.detections.matching import Reason
from apps.studies.api.fields import StudyTimeField
from smoltweb.web.api import Pages

REASONS = [reason.value for reason in Reason]


class DetectionFilters(serializers.Serializer):
    fish = serializers.CharField(required=False, help_text="A fish ID.")
    tag = serializers.CharField(
        required=False, help_text="A full code in any spelling, or a number in any code space."
    )
    receiver = serializers.CharField(required=False, help_text="A serial.")
    station = serializers.CharField(required=False)
    line = serializers.CharField(required=False)
    reason = serializers.ChoiceField(
        REASONS, required=False, help_text="Only those unmatched for this reason."
    )
    matched = serializers.BooleanField(
        required=False, allow_null=True, help_text="Whether they have both a fish and a line."
    )
    upload = serializers.IntegerField(
        required=False, min_value=1, max_value=2**63 - 1, help_text="The upload that first held them."
    )
    since = StudyTimeField(required=False, help_text="From this time. With no offset, in the study's zone.")
    until = StudyTimeField(required=False, help_text="Up to, but not including, this time.")


class DetectionPageQuery(DetectionFilters):
    cursor = serializers.CharField(required=False, help_text="From the `next` of the page before.")
    page_size = serializers.IntegerField(default=Pages.page_size, min_value=1)

    def validate_cursor(self, cursor: str) -> Position:
        if not re.fullmatch(r"\d{1,18}_\d{1,18}_-?\d{1,18}", cursor):
            raise serializers.ValidationError("This is not a cursor. Follow `next`, or leave it out.")
        return tuple(map(int, cursor.split("_")))

    def validate_page_size(self, size: int) -> Any:
        return min(size, Pages.max_page_size)


class DetectionSerializer(serializers.Serializer):
    time = serializers.DateTimeField(help_text="With any correction of the receiver's clock.")
    receiver = serializers.CharField()
    tag = serializers.CharField(help_text="The code that was heard.")
    sensor_value = serializers.FloatField(allow_null=True)
    sensor_unit = serializers.CharField(allow_blank=True)
    fish = serializers.CharField(allow_null=True)
    station = serializers.CharField(allow_null=True)
    line = serializers.CharField(allow_null=True)
    reason = serializers.ChoiceField(REASONS, allow_null=True, help_text="Why it is in no capture history.")
    upload = serializers.IntegerField()
    logged_time = serializers.DateTimeField(help_text="As the receiver logged it.")


class DetectionPageSerializer(serializers.Serializer):
    next = serializers.URLField(allow_null=True)
    results = DetectionSerializer(many=True)


class DetectionCountsSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    matched = serializers.IntegerField()
    unmatched = serializers.DictField(child=serializers.IntegerField(), help_text="By reason.")
