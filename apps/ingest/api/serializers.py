import re
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.ingest.browsing import Position
from apps.ingest.formats.times import DATE_ORDERS
from apps.ingest.forms import CLOCK_HELP, DATE_ORDER_HELP, validate_clock
from apps.ingest.matching import Reason
from apps.ingest.models import Upload
from apps.jobs.serializers import JobFields
from apps.studies.api.fields import StudyTimeField
from smoltweb.api import Pages

REASONS = [reason.value for reason in Reason]


def _count(help_text: str) -> serializers.IntegerField:
    return serializers.IntegerField(required=False, help_text=help_text)


def _counts(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=serializers.IntegerField(), required=False, help_text=help_text)


class ProblemSerializer(serializers.Serializer):
    message = serializers.CharField()
    row = serializers.IntegerField(allow_null=True)
    column = serializers.CharField(allow_null=True)
    value = serializers.CharField(allow_null=True)
    level = serializers.CharField(help_text="`error`, which refuses the file, or `warning`.")


class ChangeSerializer(serializers.Serializer):
    record = serializers.CharField()
    field = serializers.CharField(help_text="The field or covariate, or `removed`.")
    old = serializers.JSONField(allow_null=True)
    new = serializers.JSONField(allow_null=True)


class UploadReportSerializer(serializers.Serializer):
    format = serializers.CharField(allow_null=True)
    kind = serializers.CharField(allow_null=True)
    rows = serializers.IntegerField()
    new = _count("Rows that the study did not have.")
    updated = _count("Rows of a sheet that changed a record.")
    duplicates = _count("Rows that the study already had, or that the file repeats.")
    tags = _count("Distinct codes.")
    receivers = _count("Distinct receivers.")
    first = serializers.DateTimeField(required=False, allow_null=True)
    last = serializers.DateTimeField(required=False, allow_null=True)
    matched = _count("Distinct detections with a fish and a line, at the time of loading.")
    strays = _count("Distinct detections of codes that were no tag's.")
    unmatched = _counts("Distinct detections by the reason why they were not matched.")
    created = _counts("Records made, by kind.")
    changes = ChangeSerializer(many=True, required=False)
    problems = ProblemSerializer(many=True)


@extend_schema_field(UploadReportSerializer)
class ReportField(serializers.JSONField):
    pass


class UploadSerializer(JobFields, serializers.ModelSerializer):
    clock = serializers.CharField(source="options.clock", default="", read_only=True)
    date_order = serializers.CharField(source="options.date_order", default="", read_only=True)
    uploaded_by = serializers.CharField(source="uploaded_by.username", allow_null=True, read_only=True)
    report = ReportField(allow_null=True, read_only=True)

    class Meta:
        model = Upload
        fields = [
            *("id", "name", "kind", "size", "sha256", "clock", "date_order", "uploaded_by"),
            *("status", "progress", "stage", "error", "created", "finished", "report"),
        ]
        read_only_fields = fields


class NewUploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True)
    clock = serializers.CharField(
        required=False, allow_blank=True, validators=[validate_clock], help_text=CLOCK_HELP
    )
    date_order = serializers.ChoiceField(
        list(DATE_ORDERS), required=False, allow_blank=True, help_text=DATE_ORDER_HELP
    )


class DetectionFilters(serializers.Serializer):
    fish = serializers.CharField(required=False, help_text="A fish ID.")
    tag = serializers.CharField(required=False, help_text="A full code, or a number in any code space.")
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
    time = serializers.DateTimeField()
    receiver = serializers.CharField()
    tag = serializers.CharField(help_text="The code that was heard.")
    sensor_value = serializers.FloatField(allow_null=True)
    sensor_unit = serializers.CharField(allow_blank=True)
    fish = serializers.CharField(allow_null=True)
    station = serializers.CharField(allow_null=True)
    line = serializers.CharField(allow_null=True)
    reason = serializers.ChoiceField(REASONS, allow_null=True, help_text="Why it is in no capture history.")
    upload = serializers.IntegerField()


class DetectionPageSerializer(serializers.Serializer):
    next = serializers.URLField(allow_null=True)
    results = DetectionSerializer(many=True)


class DetectionCountsSerializer(serializers.Serializer):
    count = serializers.IntegerField()
    matched = serializers.IntegerField()
    unmatched = serializers.DictField(child=serializers.IntegerField(), help_text="By reason.")
