from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.ingest.formats.options import SAID
from apps.ingest.formats.values.times import DATE_ORDERS
from apps.ingest.forms import validator_of
from apps.ingest.models import Upload
from apps.ingest.records.questions import ANSWERS, OVERWRITE, read_answers
from apps.ingest.uploads.holding import why_held
from apps.jobs.serializers import JobFields
from smoltweb.common.errors import Refusal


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
    part = serializers.CharField(
        required=False, allow_null=True, help_text="The sheet of a workbook, or the file of an archive."
    )
    upload = serializers.IntegerField(required=False, allow_null=True, help_text="Another that it names.")
    options = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="The fields of an upload that would put it right, such as `clock` or `mapping`.",
    )


class ChangeSerializer(serializers.Serializer):
    record = serializers.CharField()
    field = serializers.CharField(help_text="The field or covariate, `removed` or `made again`.")
    old = serializers.JSONField(allow_null=True)
    new = serializers.JSONField(allow_null=True)
    edited_by = serializers.CharField(required=False, allow_null=True, help_text="Whose edit it undoes.")
    edited_at = serializers.DateTimeField(required=False)


class UploadChoiceSerializer(serializers.Serializer):
    key = serializers.CharField()
    label = serializers.CharField()  # type: ignore[assignment]


class UploadQuestionSerializer(serializers.Serializer):
    code = serializers.CharField()
    message = serializers.CharField()
    choices = UploadChoiceSerializer(many=True, help_text="`overwrite` takes the first.")
    details = serializers.DictField()


class UploadReportSerializer(serializers.Serializer):
    format = serializers.CharField(allow_null=True)
    kind = serializers.CharField(allow_null=True)
    rows = serializers.IntegerField()
    new = _count("Rows that the study did not have.")
    updated = _count("Rows of a sheet that changed a record.")
    duplicates = _count("Rows that the study already had, or that the file repeats.")
    copies = _count("Of those, the pings that another export of the same log has at other times.")
    retimed = _count("Of the copies, those that now have this file's times.")
    unsaved_mapping = serializers.BooleanField(required=False, help_text="Its mapping is remembered.")
    tags = _count("Distinct codes.")
    receivers = _count("Distinct receivers.")
    extract = serializers.BooleanField(
        required=False, help_text="Read as an extract: a receiver with no row listened, and heard none."
    )
    first = serializers.DateTimeField(required=False, allow_null=True)
    last = serializers.DateTimeField(required=False, allow_null=True)
    matched = _count("Distinct detections with a fish and a line, at the time of loading.")
    strays = _count("Distinct detections of codes that were no tag's.")
    unmatched = _counts("Distinct detections by the reason why they were not matched.")
    created = _counts("Records made, by kind.")
    left_out = _counts("Rows that are no detections, such as releases, by what they are.")
    unread_columns = serializers.ListField(
        child=serializers.CharField(), required=False, help_text="A table's columns that were not read."
    )
    series = _counts("Daily values, by series and river.")
    missing_days = _counts("Days with no value between the file's first and last, by series and river.")
    gaps = serializers.DictField(required=False, help_text="The first and last day of each run of those.")
    qualifiers = _counts("Values that USGS marks, as provisional or estimated for instance.")
    parts = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        help_text="Each sheet or file: its `name` and counts and, in an archive, its `upload` and `status`.",
    )
    replaces = serializers.ListField(
        child=serializers.DictField(),
        required=False,
        help_text="The `name` and `sha256` of each earlier version of this file.",
    )
    leftovers = serializers.DictField(
        required=False,
        help_text="What those made and no file holds now: `status` (`open` or `settled`), `counts` by kind, "
        "and the `kind`, `name` and `flags` of the `records`, and of those `removed` and `kept`.",
    )
    changes = ChangeSerializer(many=True, required=False)
    questions = UploadQuestionSerializer(many=True, required=False, help_text="What holds the file.")
    histories_changed = _count("The fish whose histories a held file would change.")
    problems = ProblemSerializer(many=True)


@extend_schema_field(UploadReportSerializer)
class ReportField(serializers.JSONField):
    pass


class UploadSerializer(JobFields, serializers.ModelSerializer):
    clock = serializers.CharField(source="options.clock", default="", read_only=True)
    date_order = serializers.CharField(source="options.date_order", default="", read_only=True)
    encoding = serializers.CharField(source="options.encoding", default="", read_only=True)
    uploaded_by = serializers.CharField(source="uploaded_by.username", allow_null=True, read_only=True)
    report = ReportField(allow_null=True, read_only=True)
    held = serializers.BooleanField(
        source="is_held", read_only=True, help_text="It waits for agreement, and its status is `cancelled`."
    )
    error = serializers.SerializerMethodField(help_text="Why it failed, or is held.")  # type: ignore[assignment]

    class Meta:
        model = Upload
        fields = [
            *("id", "name", "kind", "size", "sha256", "clock", "date_order", "encoding", "uploaded_by"),
            *("status", "progress", "stage", "error", "created", "finished", "report", "archive", "undone"),
            "held",
        ]
        read_only_fields = fields

    def get_error(self, upload: Upload) -> str:
        return (
            f"{why_held(upload)} Or send it with `overwrite` or `answers`."
            if upload.is_held
            else upload.job.error
        )


class NewUploadSerializer(serializers.Serializer):
    file = serializers.FileField(allow_empty_file=True)
    clock = serializers.CharField(
        required=False, allow_blank=True, validators=[validator_of("clock")], help_text=SAID["clock"]
    )
    date_order = serializers.ChoiceField(
        list(DATE_ORDERS), required=False, allow_blank=True, help_text=SAID["date_order"]
    )
    encoding = serializers.CharField(
        required=False, allow_blank=True, validators=[validator_of("encoding")], help_text=SAID["encoding"]
    )
    river = serializers.CharField(
        required=False, allow_blank=True, validators=[validator_of("river")], help_text=SAID["river"]
    )
    extract = serializers.BooleanField(required=False, help_text=SAID["extract"])
    mapping = serializers.CharField(required=False, allow_blank=True, help_text="A saved mapping's name.")
    receiver = serializers.CharField(
        required=False, allow_blank=True, max_length=200, help_text=SAID["receiver"]
    )
    groups = serializers.CharField(required=False, allow_blank=True, help_text=SAID["groups"])
    covariates = serializers.CharField(required=False, allow_blank=True, help_text=SAID["covariates"])
    overwrite = serializers.BooleanField(required=False, help_text=OVERWRITE)
    answers = serializers.CharField(required=False, allow_blank=True, max_length=2000, help_text=ANSWERS)

    def validate_answers(self, text: str) -> dict[str, str]:
        try:
            return read_answers([text])
        except Refusal as refusal:
            raise serializers.ValidationError(str(refusal)) from refusal
