"""Put an archive's uploads and posteriors into the storage, and take them out again if the restore fails."""

import posixpath
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from uuid import uuid4

from django.conf import settings
from django.core.files import File
from django.core.files.storage import default_storage
from django.db import Error
from django.db.models import Q

from apps.ingest.models import Upload
from apps.jobs.running import Watcher
from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import Damaged, Manifest, posterior_member, quoted, upload_member
from apps.reports.archive.format.tables import Row
from apps.survival.models import Fit
from smoltweb.common.errors import Refusal
from smoltweb.storage.faults import StorageFault


def check_room(manifest: Manifest) -> None:
    elsewhere = manifest.stored_files if settings.SMOLTWEB_STORAGE_URL else set()
    needed = sum(member.size for name, member in manifest.members.items() if name not in elsewhere)
    if needed > (free := shutil.disk_usage(settings.SMOLTWEB_HOME).free):
        raise Refusal(
            f"The archive unpacks to {needed:,} bytes, and the data folder has room for {free:,}. "
            "Make room, and restore it again."
        )


class Files:
    """A path is made from new keys and a digest, and never taken from the archive."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._paths: dict[str, str] = {}  # by member
        self._written: list[str] = []

    def paths_of_upload(self, upload: Row, study: int) -> Row:
        """Its file, and its UTF-8 copy if it has one. One that the archive lacks is named, and missing."""
        return {
            "file": self._path(upload, "file", "sha256", study),
            "utf8_file": upload["utf8_sha256"] and self._path(upload, "utf8_file", "utf8_sha256", study),
        }

    def _path(self, upload: Row, file: str, sha256: str, study: int) -> str:
        if not re.fullmatch(r"[0-9a-f]{64}", digest := upload[sha256]):
            raise Damaged(f"upload {upload['id']} has {quoted(digest)} as its SHA-256")
        path = f"uploads/{study}/{digest}"
        if member := upload[file]:
            self._want(member, upload_member(digest), path)
            if self._archive.manifest.members[member].sha256 != digest:
                raise Damaged(f"{member} is not the file that was uploaded")
        return path

    def path_of_posterior(self, fit: Row, new_key: int) -> str:
        if fit["posterior"] is None:
            return ""
        path = f"fits/{new_key}/posterior-{uuid4().hex}.nc"  # a restore that was killed may have left one
        self._want(fit["posterior"], posterior_member(fit["id"]), path)
        return path

    def _want(self, member: str, proper: str, path: str) -> None:
        if member != proper:
            raise Damaged(f"a row names the file {quoted(member)} in place of {proper}")
        if member not in self._archive.manifest.members:
            raise Damaged(f"{member} is missing")
        self._paths[member] = path

    def write(self, progress: Watcher) -> None:
        for member in sorted(self._archive.manifest.stored_files - self._paths.keys()):
            raise Damaged(f"{member} belongs to no upload or fit")
        for done, (member, name) in enumerate(self._paths.items()):
            progress(done / len(self._paths), "Restoring files")
            self.about_to_store(name)
            with self._archive.open(member) as source:
                default_storage.save(name, File(source))
            if member.endswith(".nc") and not _holds_its_own_data(name):
                raise Damaged(f"{member} is not a netCDF file that holds its own draws")

    def about_to_store(self, name: str) -> None:
        self._written.append(name)

    @contextmanager
    def removed_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._remove()
            raise

    @contextmanager
    def removed_unless_committed(self) -> Iterator[None]:
        """A commit whose answer was lost may have been made all the same."""
        try:
            yield
        except BaseException:
            with suppress(Error):
                if self._written and not _is_named(self._written[0]):
                    self._remove()
            raise

    def _remove(self) -> None:
        with suppress(StorageFault):
            while self._written:
                with suppress(OSError):
                    default_storage.delete(name := self._written.pop())
                    default_storage.delete(posixpath.dirname(name))  # if it is an empty folder


def _is_named(name: str) -> bool:
    uploads = Upload.objects.filter(Q(file=name) | Q(utf8_file=name))
    return uploads.exists() or Fit.objects.filter(posterior=name).exists()


def _holds_its_own_data(name: str) -> bool:
    """HDF5 can point at other files of the server, whose bytes a page would then show as draws."""
    import h5py  # slow to import

    def points_outside(name: str, link: object) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        item = file[name]
        return (isinstance(item, h5py.Dataset) and bool(item.external or item.is_virtual)) or None

    try:
        with default_storage.open(name) as stored, h5py.File(stored, "r") as file:
            return not file.visititems_links(points_outside)
    except (OSError, KeyError, RuntimeError, ValueError):
        return False
