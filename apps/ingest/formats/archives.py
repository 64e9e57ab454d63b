"""The files in a zip archive. Like those of a folder, each is loaded or refused by itself."""

import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from apps.ingest.formats import limits
from apps.ingest.formats.containers import DAMAGED, ZIP_FAULTS, container_of
from apps.ingest.formats.contents import survey
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.recognising import Unrecognised, is_named_as_sheet, turn
from smoltweb.storage.faults import DiskFull, is_disk_full
from smoltweb.storage.scratch import scratch_folder

MOST_FILES = 5000
LARGEST_UNPACKED_ARCHIVE = 8 * 1024**3  # bytes, all its files together
DEEPEST_NESTING = 3
# Left in folders by Office, Windows and macOS.
LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")

_TABLE_NAME = re.compile(r"\.(csv|tsv|xls[xm]?|inp|sum|parquet|gz|zip)$", re.IGNORECASE)
# These are packed as workbooks and archives are.
_DOCUMENT_NAME = re.compile(r"\.(docx?|pptx?|od[tp]|kmz|qgz|msg)$", re.IGNORECASE)
_UNPACK_IT = "Unpack it, and load the files in it."

Survey = Callable[[str, IO[bytes], Options], str]


@dataclass(frozen=True)
class Member:
    name: str  # with its folders, and any archive that it is in
    path: Path
    kind: str
    is_optional: bool  # nothing says that it was meant to be loaded, so its refusal is only a warning


@dataclass(frozen=True)
class Unpacked:
    members: list[Member]  # in the order in which they are best loaded
    passed_over: list[Problem]


@contextmanager
def unpacked(file: IO[bytes], options: Options, kind_of: Survey | None = None) -> Iterator[Unpacked]:
    """`kind_of` stands in for `survey_named`, where a study knows more layouts."""
    kind_of = kind_of or survey_named
    with scratch_folder("zip") as folder:
        members, passed_over = [], []
        for name, path in _Unpacker(folder, file.seek(0, os.SEEK_END)).files_in(file, "", 1):
            try:
                with path.open("rb") as opened:
                    members.append(Member(name, path, kind_of(name, opened, options), False))
            except Unreadable as refusal:
                if is_named_as_table(name):
                    is_optional = isinstance(refusal, Unrecognised) and not is_named_as_sheet(name)
                    members.append(Member(name, path, "", is_optional))
                else:
                    why = "It is of no known format." if isinstance(refusal, Unrecognised) else refusal
                    passed_over.append(
                        Problem(f"This file was passed over. {why}", level="warning", part=name)
                    )
        if not members:
            raise Unreadable("The archive holds no file that can be loaded.", *passed_over)
        yield Unpacked(sorted(members, key=lambda member: turn(member.kind)), passed_over)


def is_named_as_table(name: str) -> bool:
    return bool(_TABLE_NAME.search(name)) or (name.lower().endswith(".txt") and is_named_as_sheet(name))


def survey_named(name: str, file: IO[bytes], options: Options) -> str:
    """As `survey`, for a file that came among others."""
    kind = survey(file, options)
    if kind in ("archive", "workbook") and _DOCUMENT_NAME.search(name):
        raise Unrecognised("This is a document, not a table.")
    return kind


class _Unpacker:
    """Files are written under numbers, so that no name in an archive reaches the disk."""

    def __init__(self, folder: Path, packed_size: int) -> None:
        self.largest_likely = max(limits.ANY_PACKING_UP_TO, limits.TIGHTEST_PACKING * packed_size)
        self.folder, self.files, self.size, self.written = folder, 0, 0, 0

    def files_in(self, file: IO[bytes], above: str, depth: int) -> list[tuple[str, Path]]:
        if depth > DEEPEST_NESTING:
            raise Unreadable(f"Archives lie over {DEEPEST_NESTING} deep in this one. {_UNPACK_IT}")
        try:
            with zipfile.ZipFile(file) as packed:
                wanted = self._within_limits([each for each in packed.infolist() if _is_wanted(each)])
                written = [(above + _name(each), self._write(packed, each)) for each in wanted]
        except NotImplementedError as error:
            raise Unreadable(f"This archive is packed by a method that is not read. {_UNPACK_IT}") from error
        except (*ZIP_FAULTS, zlib.error) as error:
            if is_disk_full(error):
                raise DiskFull from error
            raise Unreadable(Problem(DAMAGED, part=above.rstrip("/") or None)) from error
        files = []
        for name, path in sorted(written):
            with path.open("rb") as opened:
                inner = name.lower().endswith(".zip") and _is_archive(opened)
                files += self.files_in(opened, f"{name}/", depth + 1) if inner else [(name, path)]
        return files

    def _within_limits(self, entries: list[zipfile.ZipInfo]) -> list[zipfile.ZipInfo]:
        """By the sizes that the archive states: `zipfile` gives no more than those."""
        self.files += len(entries)
        self.size += sum(each.file_size for each in entries)
        if self.files > MOST_FILES or self.size > LARGEST_UNPACKED_ARCHIVE:
            raise Unreadable(
                f"The archive holds over {MOST_FILES:,} files, or over {LARGEST_UNPACKED_ARCHIVE:,} bytes. "
                "Split it, by receiver or by year."
            )
        if self.size > self.largest_likely:
            raise Unreadable(
                f"This archive unpacks to over {limits.TIGHTEST_PACKING} times its size, which no tables "
                f"of records do. If it holds some: {_UNPACK_IT}"
            )
        if any(each.flag_bits & 1 for each in entries):
            raise Unreadable(f"This archive has a password. {_UNPACK_IT}")
        # `zipfile` unpacks the other methods in pieces of no bounded size.
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in entries):
            raise NotImplementedError
        return entries

    def _write(self, packed: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Path:
        self.written += 1
        path = self.folder / str(self.written)
        with packed.open(entry) as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)
        return path


def _is_archive(file: IO[bytes]) -> bool:
    try:
        return container_of(file) == "archive"
    except Unreadable:
        return True  # a damaged one, which is refused by name when it is opened


def _name(entry: zipfile.ZipInfo) -> str:
    return "/".join(part for part in re.split(r"[/\\]", entry.filename) if part not in ("", ".", ".."))


def _is_wanted(entry: zipfile.ZipInfo) -> bool:
    is_folder = entry.filename.endswith(("/", "\\"))
    return not is_folder and not any(part.startswith(LITTER) for part in _name(entry).split("/"))
