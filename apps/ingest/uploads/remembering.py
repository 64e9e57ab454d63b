"""Read a file with what the study remembers of its layout."""

from apps.ingest.formats.readers import Reading
from apps.ingest.models import Upload
from apps.ingest.uploads.stored import read_upload


def read_as_remembered(upload: Upload) -> list[Reading]:
    """What it takes from memory is added to `upload.options`, which the caller saves with the report."""
    return read_upload(upload)
