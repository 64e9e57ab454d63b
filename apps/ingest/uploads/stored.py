"""An upload's stored file: as it came, and as it is read."""

from dataclasses import replace
from typing import IO

from django.db.models.fields.files import FieldFile
from django.http import FileResponse

from apps.ingest.formats.contents import read_contents
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable, failing_alone
from apps.ingest.formats.readers import Reading
from apps.ingest.models import Upload
from apps.ingest.upgrades.times import READ_BY
from apps.jobs.models import Job
from smoltweb.storage.folder import download


def original_file(upload: Upload) -> FileResponse:
    """The bytes as they came. Always a download, so that a browser never shows them as a page."""
    return download(upload.file.name, upload.name, "application/octet-stream")


def open_original(upload: Upload) -> IO[bytes]:
    return _open(upload.file)


def open_upload(upload: Upload) -> IO[bytes]:
    """The bytes that are read, with `options_of`."""
    return _open(upload.utf8_file or upload.file)


def is_read_as_before(upload: Upload) -> bool:
    """Whether release 0.2.0 loaded it. A new try has a new job, and is read by today's rules."""
    return READ_BY in upload.answers and hasattr(upload, "job") and upload.job.status == Job.Status.SUCCEEDED


def options_of(upload: Upload) -> Options:
    name = upload.name.rpartition("/")[2]  # a file of an archive has its folders in its name
    zone = upload.study.timezone if upload.study.timezone_is_known else ""
    is_old = is_read_as_before(upload)
    options = Options(timezone=zone, file_name=name, **upload.options | {"old_rules": is_old})
    return replace(options, encoding="utf-8") if upload.utf8_file else options


def read_upload(upload: Upload, keeps_invalid: bool = False) -> list[Reading]:
    with open_upload(upload) as file, failing_alone():
        return read_contents(file, replace(options_of(upload), keeps_invalid=keeps_invalid))


def _open(file: FieldFile) -> IO[bytes]:
    try:
        return file.storage.open(file.name or "")
    except OSError as error:
        raise Unreadable("The stored file is missing from the data folder. Upload it again.") from error
