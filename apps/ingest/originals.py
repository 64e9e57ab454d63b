from django.http import FileResponse, Http404

from apps.ingest.models import Upload


def original_file(upload: Upload) -> FileResponse:
    """The bytes as they came. Always a download, so that a browser never shows them as a page."""
    try:
        file = upload.file.open("rb")
    except OSError as error:
        raise Http404("The stored file is missing from the data folder.") from error
    return FileResponse(
        file, as_attachment=True, filename=upload.name, content_type="application/octet-stream"
    )
