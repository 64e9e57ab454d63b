"""The stored files that are part of a site's data. Exports and files on their way in are not."""

import hashlib
from dataclasses import dataclass
from typing import IO, Any

from django.core.files.storage import default_storage
from django.db import connection

from apps.ingest.models import Upload
from apps.survival.models import Fit

CHUNK = 1024**2


@dataclass(frozen=True)
class StoredFile:
    name: str
    what: str  # as a user knows it
    sha256: str | None = None  # only an upload's is recorded

    def problem(self, fault: str) -> str:
        return f"{self.name}, {self.what}, is {fault}."


def stored_files() -> dict[str, StoredFile]:
    """By name. A backup comes before an upgrade, so the database may be of any release."""
    uploads = Upload.objects.values_list("file", "sha256", "name", "study__slug")
    fits = Fit.objects.exclude(posterior="").values_list("posterior", "pk", "study__slug")
    found = [
        *(StoredFile(file, f'the upload "{name}" of {slug}', sha256) for file, sha256, name, slug in uploads),
        *_utf8_copies(),
        *(StoredFile(file, f"the draws of fit {key} of {slug}") for file, key, slug in fits),
    ]
    return {each.name: each for each in found}


def _utf8_copies() -> list[StoredFile]:
    with connection.cursor() as cursor:
        columns = connection.introspection.get_table_description(cursor, Upload._meta.db_table)
    if "utf8_file" not in {column.name for column in columns}:
        return []
    copies = Upload.objects.exclude(utf8_file="").values_list(
        "utf8_file", "utf8_sha256", "name", "study__slug"
    )
    return [
        StoredFile(file, f'the UTF-8 copy of "{name}" of {slug}', sha256)
        for file, sha256, name, slug in copies
    ]


def digest_of(source: IO[bytes] | Any, copy: IO[bytes] | None = None) -> str:
    digest = hashlib.sha256()
    while chunk := source.read(CHUNK):
        digest.update(chunk)
        if copy:
            copy.write(chunk)
    return digest.hexdigest()


def stored_digest(name: str) -> str | None:
    """None if there is no such file."""
    if not default_storage.exists(name):
        return None
    with default_storage.open(name) as file:
        return digest_of(file)
