from django.urls import path

from apps.ingest.undo.api import UploadUndo
from apps.ingest.undo.views import upload_undo

pages = [path("uploads/<int:pk>/undo/", upload_undo, name="upload-undo")]
api = [path("uploads/<int:pk>/undo/", UploadUndo.as_view(), name="upload-undo")]
