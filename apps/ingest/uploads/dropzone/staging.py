"""How a browser's files arrive: all in one plain form, or staged one a request until the last is in."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import partial
from typing import IO, Any
from uuid import UUID, uuid4

from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.core.files import File
from django.core.files.storage import default_storage
from django.http import HttpRequest
from django.http.multipartparser import MultiPartParser
from django.utils import timezone

from apps.ingest.formats.limits import LARGEST_FILE
from apps.ingest.uploads.dropzone.folder import Sent
from apps.studies.models import Study
from smoltweb.common.errors import Refusal

FOLDER = "incoming"
MOST_FILES = 2000  # their list must fit in one request
KEPT_FOR = timedelta(days=1)


def stage(study: Study, file: File) -> str:
    """The ticket by which the file is asked for again."""
    if file.size > LARGEST_FILE:
        raise Refusal(f"It is over {LARGEST_FILE:,} bytes. Split it, by receiver or by year.")
    ticket = uuid4().hex
    default_storage.save(_path(study, ticket), file)
    return ticket


@contextmanager
def staged(study: Study, listing: str) -> Iterator[list[Sent]]:
    """`listing` is JSON: a name and a ticket for each file. The files are deleted afterwards."""
    try:
        files = [(str(name), _path(study, ticket)) for name, ticket in json.loads(listing)]
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise Refusal("The list of files could not be read. Reload the page, and send them again.") from error
    if len(files) > MOST_FILES:
        raise Refusal(f"These are over {MOST_FILES:,} files. Send a few folders at a time.")
    try:
        yield [Sent(name, partial(default_storage.open, path)) for name, path in files]
    finally:
        for _, path in files:
            default_storage.delete(path)
        _sweep()


def _path(study: Study, ticket: str) -> str:
    return f"{FOLDER}/{study.pk}-{UUID(ticket).hex}"


def _sweep() -> None:
    """Delete what a page left when it was closed half way."""
    with suppress(FileNotFoundError):
        for name in default_storage.listdir(FOLDER)[1]:
            if default_storage.get_modified_time(f"{FOLDER}/{name}") < timezone.now() - KEPT_FOR:
                default_storage.delete(f"{FOLDER}/{name}")


def posted_files(request: HttpRequest) -> list[Sent]:
    """Call before anything else reads the request's body."""
    names: list[str] = []

    class Parser(MultiPartParser):
        def sanitize_file_name(self, file_name: str) -> str:
            names.append(file_name.replace("\\", "/"))
            return str(len(names) - 1)

    def parse(meta: Any, body: Any) -> Any:
        return Parser(meta, body, request.upload_handlers, request.encoding).parse()

    request.parse_file_upload = parse  # type: ignore[method-assign, assignment]
    try:
        files = [*request.FILES.getlist("file"), *request.FILES.getlist("folder")]
    except TooManyFilesSent as error:
        raise Refusal(
            f"These are over {settings.DATA_UPLOAD_MAX_NUMBER_FILES} files, so none was saved. Send them "
            "as one zip or in several lots, or turn JavaScript on."
        ) from error
    return [Sent(names[int(file.name or "")], partial(_rewound, file)) for file in files]


@contextmanager
def _rewound(file: IO[bytes]) -> Iterator[IO[bytes]]:
    file.seek(0)
    yield file
