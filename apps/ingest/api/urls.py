from django.urls import path

from apps.ingest.api import detections, uploads

urlpatterns = [
    path("uploads/", uploads.UploadList.as_view(), name="upload-list"),
    path("uploads/<int:pk>/", uploads.UploadDetail.as_view(), name="upload-detail"),
    path("uploads/<int:pk>/cancel/", uploads.UploadCancel.as_view(), name="upload-cancel"),
    path("uploads/<int:pk>/file/", uploads.UploadFile.as_view(), name="upload-file"),
    path("detections/", detections.DetectionList.as_view(), name="detection-list"),
    path("detections/counts/", detections.DetectionCounts.as_view(), name="detection-counts"),
    path("detections.csv", detections.DetectionCsv.as_view(), name="detections-csv"),
]
