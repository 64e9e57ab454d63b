"""The default storage, in the data folder, and what it has in common with the object store."""

from pathlib import Path
from typing import IO, Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage, Storage, default_storage
from django.http import FileResponse, Http404
from django.utils.encoding import force_bytes

from smoltweb.storage.faults import telling_full_disk
from smoltweb.storage.whole_files import drafted, sync_folder

NAMED_BY_CONTENT = "uploads/"
CHUNK = 1024**2
MISSING = "The stored file is missing from the data folder or the file store."


class SiteStorage(Storage):
    """A file is whole once `save` returns, and is never seen in part. A missing one is FileNotFoundError."""

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        """The same bytes may replace themselves, which also mends a file. Nothing else is replaced."""
        if name.startswith(NAMED_BY_CONTENT):
            return name
        return Storage.get_available_name(self, name, max_length)

    def stream(self, name: str) -> tuple[IO[bytes], int]:
        """A file to read once from its start, and its size."""
        file = self.open(name)
        return file, file.size


class FolderStorage(SiteStorage, FileSystemStorage):
    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        with telling_full_disk():
            path.parent.mkdir(parents=True, exist_ok=True)
            with drafted(path) as draft, draft.open("xb") as file:
                for chunk in content.chunks(CHUNK):
                    file.write(force_bytes(chunk))
        for folder in path.parents[1 : len(Path(name).parts) + 1]:  # any of them may be new
            sync_folder(folder)
        return name


def download(name: str | None, filename: str, content_type: str) -> FileResponse:
    """The bytes pass through the site, which has checked who asks. No address of the store is given out."""
    storage: Any = default_storage
    try:
        file, size = storage.stream(name)
    except FileNotFoundError as error:
        raise Http404(MISSING) from error
    reply = FileResponse(file, as_attachment=True, filename=filename, content_type=content_type)
    reply.block_size, reply["Content-Length"] = CHUNK // 16, size
    return reply
