from functools import cached_property

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from apps.accounts.models import User
from apps.jobs.serializers import JobFields
from apps.reports.archive import transfers
from apps.reports.archive.models import Restore
from apps.studies.access import get_study
from apps.studies.api.base import DownloadView, StudyView
from apps.studies.models import Role, Study


class ExportSerializer(JobFields):
    size = serializers.IntegerField(read_only=True, allow_null=True, help_text="In bytes.")
    counts = serializers.DictField(child=serializers.IntegerField(), read_only=True, help_text="By table.")
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)


class RestoreSerializer(JobFields):
    id = serializers.IntegerField(read_only=True)
    file = serializers.FileField(write_only=True)
    slug = serializers.SlugField(
        required=False, allow_blank=True, max_length=80, help_text="By default, the one in the archive."
    )
    warnings = serializers.ListField(child=serializers.CharField(), read_only=True)


class ManagersView(StudyView):
    @cached_property
    def study(self) -> Study:
        return get_study(self.request.user, self.kwargs["slug"], Role.MANAGER)


class StudyArchive(ManagersView):
    @extend_schema(operation_id="archive_retrieve", responses=ExportSerializer)
    def get(self, request: Request, slug: str) -> Response:
        """The status and progress of the study's latest export. 404 if none was asked for."""
        if not (export := transfers.latest_export(self.study)):
            raise Http404("This study has not been exported.")
        return Response(ExportSerializer(export).data)

    @extend_schema(operation_id="archive_export", request=None, responses={202: ExportSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue an export, which replaces the last."""
        return Response(
            ExportSerializer(transfers.ask_to_export(self.study, request.user)).data, status.HTTP_202_ACCEPTED
        )


class StudyArchiveFile(ManagersView, DownloadView):
    @extend_schema(
        operation_id="archive_zip",
        tags=["archive"],
        responses={(200, "application/zip"): OpenApiTypes.BINARY},
    )
    def get(self, request: Request, slug: str) -> FileResponse:
        """The latest export, once it has succeeded."""
        return transfers.exported_file(self.study)


class Restores(APIView):
    parser_classes = [MultiPartParser]

    @extend_schema(
        operation_id="restores_create",
        tags=["archive"],
        request=RestoreSerializer,
        responses={202: RestoreSerializer},
    )
    def post(self, request: Request) -> Response:
        """Queue the making of a new study from an archive. The sender becomes its manager."""
        assert isinstance(request.user, User)
        asked = RestoreSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        restore = transfers.ask_to_restore(user=request.user, **asked.validated_data)
        return Response(RestoreSerializer(restore).data, status.HTTP_202_ACCEPTED)


class RestoreDetail(APIView):
    @extend_schema(operation_id="restores_retrieve", tags=["archive"], responses=RestoreSerializer)
    def get(self, request: Request, pk: int) -> Response:
        """The status and progress of a restore, for the user who asked for it."""
        return Response(RestoreSerializer(get_object_or_404(Restore, pk=pk, asked_by=request.user)).data)
