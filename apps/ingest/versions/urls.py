from django.urls import path

from apps.ingest.versions.api import UploadLeftovers
from apps.ingest.versions.views import upload_leftovers

pages = [path("uploads/<int:pk>/leftovers/", upload_leftovers, name="upload-leftovers")]
api = [path("uploads/<int:pk>/leftovers/", UploadLeftovers.as_view(), name="upload-leftovers")]
