"""The zip: members written with their digests, and read only as far as the manifest vouches for them."""

import hashlib
import io
import json
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from apps.jobs.running import Watcher
from apps.reports.archive.format.manifest import MANIFEST, Damaged, Manifest, Member, not_an_archive, quoted

CHUNK = 1024**2
LARGEST_MANIFEST = 64 * 1024**2
_ENCRYPTED = 0x1
# What zipfile raises for bytes that are wrong, such as an offset before the start of the file.
_BROKEN = (BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OverflowError, OSError)


def chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK), b"")


class Writer:
    def __init__(self, zipped: ZipFile) -> None:
        self._zip = zipped
        self.members: dict[str, Member] = {}

    def add(self, name: str, chunks: Iterable[bytes]) -> Member:
        digest, size = hashlib.sha256(), 0
        with self._zip.open(name, "w", force_zip64=True) as member:
            for chunk in chunks:
                digest.update(chunk)
                size += member.write(chunk)
        self.members[name] = Member(size, digest.hexdigest())
        return self.members[name]

    def finish(self, manifest: Manifest) -> None:
        self._zip.writestr(MANIFEST, json.dumps(manifest.to_json(), indent=1))


@contextmanager
def writing(file: IO[bytes]) -> Iterator[Writer]:
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=3) as zipped:
        yield Writer(zipped)


class Archive:
    """Opening one checks its manifest against the zip's directory, and unpacks nothing else."""

    def __init__(self, file: IO[bytes]) -> None:
        try:
            self._zip = ZipFile(file)
        except _BROKEN as error:
            raise Damaged("it is not a zip file, or it was cut short") from error
        self._check_directory()
        self.manifest = self._read_manifest()
        self._check_listing()

    def open(self, name: str) -> IO[bytes]:
        """Call `verify` first."""
        return io.BufferedReader(self._zip.open(name), CHUNK)  # type: ignore[type-var]

    def verify(self, progress: Watcher) -> None:
        done, total = 0, sum(member.size for member in self.manifest.members.values())
        for name, member in self.manifest.members.items():
            digest, start = hashlib.sha256(), done
            for chunk in self._chunks(name):
                digest.update(chunk)
                done += len(chunk)
                progress(done / total, "Checking the archive")
            if Member(done - start, digest.hexdigest()) != member:
                raise Damaged(f"{name} has been changed: its SHA-256 is not the one in the manifest")

    def _chunks(self, name: str) -> Iterator[bytes]:
        """zipfile stops at the size in the directory, and then finds the checksum wrong."""
        try:
            with self._zip.open(name) as member:
                yield from chunks_of(member)
        except _BROKEN as error:
            raise Damaged(f"{name} does not unpack to its stated size and checksum") from error

    def _check_directory(self) -> None:
        if MANIFEST not in self._zip.namelist():
            raise not_an_archive()
        for name, count in Counter(self._zip.namelist()).items():
            if count > 1:
                raise Damaged(f"it holds {quoted(name)} more than once")
        for each in self._zip.infolist():
            # zipfile sets no bound on what one read of the other methods unpacks.
            if each.flag_bits & _ENCRYPTED or each.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
                raise Damaged(
                    f"{quoted(each.filename)} is encrypted, or packed by a method other than deflate"
                )

    def _read_manifest(self) -> Manifest:
        if self._zip.getinfo(MANIFEST).file_size > LARGEST_MANIFEST:
            raise Damaged(f"{MANIFEST} is over {LARGEST_MANIFEST:,} bytes")
        try:
            stated = json.loads(b"".join(self._chunks(MANIFEST)))
        except (ValueError, RecursionError) as error:
            raise Damaged(f"{MANIFEST} is not JSON") from error
        return Manifest.from_json(stated)

    def _check_listing(self) -> None:
        members = self.manifest.members
        sizes = {each.filename: each.file_size for each in self._zip.infolist()}
        # Zipping an unpacked archive again adds its folders.
        folders = {"tables/", "uploads/", "fits/", *(f"{name.rpartition('/')[0]}/" for name in members)}
        for name in sorted(sizes.keys() - {MANIFEST, *members, *folders}):
            raise Damaged(f"it holds {quoted(name)}, which its manifest does not list")
        for name, member in members.items():
            if name not in sizes:
                raise Damaged(f"{name} is missing")
            if sizes[name] != member.size:
                raise Damaged(f"{name} unpacks to {sizes[name]:,} bytes, not to its stated {member.size:,}")
