from django.db.models import QuerySet
from django.http import FileResponse
from django_filters import rest_framework as filters
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema, extend_schema_view
from rest_framework import generics, status
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from apps.ingest.api.serializers import NewUploadSerializer, UploadSerializer
from apps.ingest.models import Upload
from apps.ingest.uploads.receiving import receive
from apps.ingest.uploads.stored import original_file
from apps.jobs.models import Job
from apps.jobs.queueing import cancel
from apps.studies.api.base import DownloadView, StudyView
from apps.studies.models import Role


class UploadFilters(filters.FilterSet):
    status = filters.ChoiceFilter("job__status", choices=Job.Status.choices)

    class Meta:
        model = Upload
        fields = ["name", "kind", "sha256"]


class UploadView(StudyView, generics.GenericAPIView):
    write_role = Role.CREW
    serializer_class = UploadSerializer
    queryset = Upload.objects.none()  # tells the schema the model

    def get_queryset(self) -> QuerySet[Upload]:
        return self.study.uploads.select_related("job", "uploaded_by")


@extend_schema_view(get=extend_schema(description="The study's uploads, newest first."))
class UploadList(UploadView, generics.ListAPIView):
    filterset_class = UploadFilters
    parser_classes = [MultiPartParser]

    @extend_schema(request=NewUploadSerializer, responses={200: UploadSerializer, 202: UploadSerializer})
    def post(self, request: Request, slug: str) -> Response:
        """Queue a file (202). Bytes that are loaded give their upload (200), and change nothing.

        One that failed, was cancelled or is held is tried again (200). A sheet that would undo a person's
        edit, or whose meaning is not clear, is `held` unless it comes with `overwrite` or `answers`.
        """
        form = NewUploadSerializer(data=request.data)
        form.is_valid(raise_exception=True)
        upload, is_new = receive(self.study, user=request.user, **form.validated_data)
        return Response(
            UploadSerializer(upload).data, status.HTTP_202_ACCEPTED if is_new else status.HTTP_200_OK
        )


@extend_schema_view(get=extend_schema(description="An upload's status, progress and report."))
class UploadDetail(UploadView, generics.RetrieveAPIView):
    pass


class UploadCancel(UploadView):
    @extend_schema(operation_id="uploads_cancel", request=None)
    def post(self, request: Request, slug: str, pk: int) -> Response:
        """Stop an upload, so that nothing from it is saved. One that has finished stays as it is."""
        upload = self.get_object()
        cancel(upload.job)
        return Response(UploadSerializer(upload).data)


class UploadFile(DownloadView, UploadView):
    @extend_schema(
        operation_id="uploads_file", responses={(200, "application/octet-stream"): OpenApiTypes.BINARY}
    )
    def get(self, request: Request, slug: str, pk: int) -> FileResponse:
        """The file as it was uploaded."""
        return original_file(self.get_object())
