from django.urls import path

from apps.ingest.api import detections, uploads
from apps.ingest.clocks import urls as clocks
from apps.ingest.mappings import urls as mappings
from apps.ingest.undo import urls as undoing
from apps.ingest.versions import urls as versions

urlpatterns = [
    path("uploads/", uploads.UploadList.as_view(), name="upload-list"),
    path("uploads/<int:pk>/", uploads.UploadDetail.as_view(), name="upload-detail"),
    path("uploads/<int:pk>/cancel/", uploads.UploadCancel.as_view(), name="upload-cancel"),
    path("uploads/<int:pk>/file/", uploads.UploadFile.as_view(), name="upload-file"),
    path("detections/", detections.DetectionList.as_view(), name="detection-list"),
    path("detections/counts/", detections.DetectionCounts.as_view(), name="detection-counts"),
    path("detections.csv", detections.DetectionCsv.as_view(), name="detections-csv"),
    *clocks.api,
    *mappings.api,
    *undoing.api,
    *versions.api,
]
