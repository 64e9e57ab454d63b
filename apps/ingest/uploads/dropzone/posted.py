"""The files of a plain form, with the folders that Django drops from their names."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any

from django.conf import settings
from django.core.exceptions import TooManyFilesSent
from django.http import HttpRequest
from django.http.multipartparser import MultiPartParser

from apps.ingest.uploads.dropzone.folder import Sent
from smoltweb.common.errors import Refusal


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
