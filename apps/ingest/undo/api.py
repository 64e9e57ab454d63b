from typing import Any

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers, status
from rest_framework.request import Request
from rest_framework.response import Response

from apps.ingest.models.undos import Undo
from apps.ingest.undo.running import ask_to_undo, preview
from apps.jobs.serializers import JobFields
from apps.studies.access import get_study
from apps.studies.api.base import StudyView
from apps.studies.models import Role


def _by_kind(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=serializers.IntegerField(), help_text=help_text)


class KeptRecordSerializer(serializers.Serializer):
    record = serializers.CharField()
    reason = serializers.CharField()
    upload = serializers.IntegerField(required=False, allow_null=True, help_text="The one that it names.")


def _names(help_text: str) -> serializers.DictField:
    names = serializers.ListField(child=serializers.CharField())
    return serializers.DictField(child=names, required=False, help_text=help_text)


class RevertedValueSerializer(serializers.Serializer):
    record = serializers.CharField()
    field = serializers.CharField()
    old = serializers.JSONField(allow_null=True, help_text="Before the undo.")
    new = serializers.JSONField(allow_null=True, help_text="After it.")


class UndoneRecordFields(serializers.Serializer):
    removed = _by_kind("Records removed, by kind.")
    reverted = _by_kind("Records that have earlier values again, by kind.")
    restored = _by_kind("Deleted records that are back, by kind.")
    removed_records = _names("The first 1,000 names of each kind. Not in reports from before 0.3.0.")
    restored_records = _names("Likewise.")
    change_count = serializers.IntegerField(required=False, help_text="Values that go back.")
    changes = RevertedValueSerializer(many=True, required=False, help_text="The first 1,000 of them.")
    kept_count = serializers.IntegerField(help_text="Records that stay, wholly or in part.")
    kept = KeptRecordSerializer(many=True, help_text="The first 100 of them.")


class UndoReportSerializer(UndoneRecordFields):
    detections_removed = serializers.IntegerField()
    detections_kept = serializers.IntegerField(help_text="Those that pass to another upload that holds them.")


class UploadKeysField(serializers.ListField):
    child = serializers.IntegerField()

    def to_representation(self, data: Any) -> list[int]:
        return [upload.pk for upload in data]


class UndoPreviewSerializer(UndoneRecordFields):
    members = UploadKeysField(help_text="An archive's uploads, which go with it.")
    detections = serializers.IntegerField(help_text="In its downloads.")
    receivers = serializers.IntegerField()
    overlapping = UploadKeysField(help_text="Uploads that keep those of the detections that they hold too.")
    histories_changed = serializers.IntegerField(
        allow_null=True, help_text="Fish whose capture histories would change or go. Null if not counted."
    )


@extend_schema_field(UndoReportSerializer)
class UndoReportField(serializers.JSONField):
    pass


class UndoSerializer(JobFields):
    upload = serializers.IntegerField(source="upload_id", read_only=True)
    error = serializers.CharField(read_only=True, help_text="Why it failed.")
    blocked_by = serializers.IntegerField(
        source="blocked_by_id", allow_null=True, read_only=True, help_text="The upload that is in the way."
    )
    report = UndoReportField(allow_null=True, read_only=True)


class UploadUndo(StudyView):
    write_role = Role.CREW

    @extend_schema(operation_id="uploads_undo_retrieve", responses=UndoSerializer)
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """The status, progress and report of an upload's undo. 404 if none was asked for."""
        upload = get_object_or_404(self.study.uploads, pk=pk)
        return Response(UndoSerializer(get_object_or_404(Undo, upload=upload)).data)

    @extend_schema(
        operation_id="uploads_undo", request=None, responses={200: UndoSerializer, 202: UndoSerializer}
    )
    def post(self, request: Request, slug: str, pk: int) -> Response:
        """Queue the taking back of all that an upload saved (202). If that is done already, 200."""
        undo = ask_to_undo(get_object_or_404(self.study.uploads, pk=pk), request.user)
        return Response(
            UndoSerializer(undo).data, status.HTTP_202_ACCEPTED if undo.job.is_active else status.HTTP_200_OK
        )


class UploadUndoPreview(StudyView):
    @extend_schema(operation_id="uploads_undo_preview", responses=UndoPreviewSerializer)
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """What an undo would do now, for those who may ask for one. Nothing is changed."""
        upload = get_object_or_404(get_study(request.user, slug, Role.CREW).uploads, pk=pk)
        return Response(UndoPreviewSerializer(preview(upload)).data)
