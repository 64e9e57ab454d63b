from django.urls import path

from apps.ingest.undo.api import UploadUndo, UploadUndoPreview
from apps.ingest.undo.views import upload_undo

pages = [path("uploads/<int:pk>/undo/", upload_undo, name="upload-undo")]
api = [
    path("uploads/<int:pk>/undo/", UploadUndo.as_view(), name="upload-undo"),
    path("uploads/<int:pk>/undo/preview/", UploadUndoPreview.as_view(), name="upload-undo-preview"),
]
