from datetime import UTC, datetime
from typing import Any

from rest_framework import serializers

from apps.ingest.models.events import KEPT_KINDS
from apps.studies.times import read_time
from smoltweb.common.times import from_microseconds

MOST_CHECKS = 1000
LARGEST_KEY = 2**63 - 1


class UtcTimeField(serializers.DateTimeField):
    """In: UTC, unless an offset is given. Out: UTC, from a time or from microseconds."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(default_timezone=UTC, **kwargs)

    def to_internal_value(self, value: Any) -> datetime:
        return read_time(str(value), UTC)

    def to_representation(self, value: Any) -> Any:
        return super().to_representation(from_microseconds(value) if isinstance(value, int) else value)


class ClockCheckSerializer(serializers.Serializer):
    logged = UtcTimeField(help_text="A moment by the receiver's clock.")
    true = UtcTimeField(help_text="The same moment by a true one.")


class ClockCorrectionSerializer(serializers.Serializer):
    description = serializers.CharField()
    checks = ClockCheckSerializer(many=True, help_text="One is an offset. More are joined by straight lines.")
    since = UtcTimeField(allow_null=True, help_text="The first logged time that it corrects.")
    until = UtcTimeField(allow_null=True, help_text="The first logged time that it leaves alone.")


class NewClockSerializer(serializers.Serializer):
    accept = serializers.BooleanField(required=False, help_text="Take the proposal.")
    seconds_ahead = serializers.FloatField(required=False, help_text="A fixed error. Negative if slow.")
    zone = serializers.CharField(required=False, help_text="The offset that it was set to: UTC+01:00.")
    checks = serializers.ListField(child=ClockCheckSerializer(), required=False, max_length=MOST_CHECKS)
    since = UtcTimeField(required=False, allow_null=True, help_text="Only from this logged time.")
    until = UtcTimeField(required=False, allow_null=True, help_text="Only before this logged time.")

    def validate_checks(self, checks: list[dict[str, datetime]]) -> list[tuple[datetime, datetime]]:
        return [(check["logged"], check["true"]) for check in checks]


class DownloadSerializer(serializers.Serializer):
    id = serializers.IntegerField(source="download.pk")
    upload = serializers.IntegerField(source="download.upload_id")
    receiver = serializers.CharField(source="download.receiver.serial")
    rows = serializers.IntegerField(source="download.rows", help_text="Its distinct detections.")
    first = UtcTimeField(help_text="As corrected.")
    last = UtcTimeField(help_text="As corrected.")
    logged_first = UtcTimeField()
    logged_last = UtcTimeField()
    clock = ClockCorrectionSerializer(source="correction", allow_null=True, help_text="Its correction.")
    clock_set_by = serializers.CharField(source="download.correction.set_by.username", allow_null=True)
    clock_set_at = UtcTimeField(source="download.correction.set_at", allow_null=True)
    proposal = ClockCorrectionSerializer(allow_null=True, help_text="From the receiver's events.")
    problem = serializers.CharField(source="reason", allow_blank=True, help_text="Why it needs a person.")


class ReceiverEventSerializer(serializers.Serializer):
    receiver = serializers.CharField(source="receiver.serial")
    logged_time = UtcTimeField(source="time_us", help_text="By the receiver's own clock.")
    kind = serializers.CharField(help_text=f"One of {', '.join(KEPT_KINDS)}.")
    value = serializers.FloatField(
        allow_null=True, help_text="Seconds by which the clock was ahead, or volts."
    )
    description = serializers.CharField(allow_blank=True)
    upload = serializers.IntegerField(source="upload_id")


class DownloadFilters(serializers.Serializer):
    receiver = serializers.CharField(required=False, help_text="A serial.")
    upload = serializers.IntegerField(required=False, min_value=1, max_value=LARGEST_KEY)


class EventFilters(DownloadFilters):
    kind = serializers.ChoiceField(KEPT_KINDS, required=False)
