from django.http import FileResponse

from apps.ingest.models import Upload
from smoltweb.storage.folder import download


def original_file(upload: Upload) -> FileResponse:
    """The bytes as they came. Always a download, so that a browser never shows them as a page."""
    return download(upload.file.name, upload.name, "application/octet-stream")
