"""The manifest: what an archive is, and every other member of it."""

import json
import re
from dataclasses import asdict, dataclass
from typing import Any

from apps.reports.archive.format import version1, version2
from apps.reports.archive.format.tables import Table
from smoltweb.common.errors import Refusal

FORMAT = "smoltweb study archive"
MANIFEST = "manifest.json"
VERSIONS = {each.VERSION: each.TABLES for each in (version1, version2)}
VERSION = max(VERSIONS)
LONGEST_ROW = 256 * 1024**2  # bytes: a fit is one row
_STORED_FILE = re.compile(r"uploads/[0-9a-f]{64}|fits/[0-9]{1,19}/posterior\.nc")


class Damaged(Refusal):
    def __init__(self, fault: str) -> None:
        super().__init__(
            f"The archive is damaged: {fault}. Nothing was restored. "
            "Use another copy of it, or export the study again."
        )


def quoted(value: Any) -> str:
    """Something from an archive, made short and printable for a message."""
    text = json.dumps(value)
    return text if len(text) <= 100 else f"{text[:100]}..."


def upload_member(sha256: str) -> str:
    return f"uploads/{sha256}"


def posterior_member(fit: int) -> str:
    return f"fits/{fit}/posterior.nc"


@dataclass(frozen=True)
class Member:
    size: int
    sha256: str


@dataclass(frozen=True)
class Manifest:
    smoltweb: str
    exported: str
    slug: str
    revision: int
    counts: dict[str, int]  # rows, by table
    members: dict[str, Member]
    warnings: list[str]
    version: int = VERSION

    @property
    def tables(self) -> dict[str, Table]:
        """As the archive's own version describes them."""
        return {table.name: table for table in VERSIONS[self.version]}

    @property
    def stored_files(self) -> set[str]:
        return self.members.keys() - {table.member for table in self.tables.values()}

    def to_json(self) -> dict[str, Any]:
        columns = {table.name: table.types for table in self.tables.values()}
        return {"format": FORMAT, "version": self.version, **asdict(self), "columns": columns}

    @classmethod
    def from_json(cls, stated: Any) -> "Manifest":
        if not isinstance(stated, dict) or stated.get("format") != FORMAT:
            raise not_an_archive()
        if (version := _entry(stated, "version", int)) > VERSION:
            raise Refusal(
                f"This archive is of version {version}, and this smoltweb reads up to version {VERSION}. "
                "Upgrade smoltweb, and restore it again."
            )
        if version < 1:
            raise Damaged(f"there is no version {version}")
        counts, members = _entry(stated, "counts", dict), _entry(stated, "members", dict)
        manifest = cls(
            smoltweb=_entry(stated, "smoltweb", str),
            exported=_entry(stated, "exported", str),
            slug=_entry(stated, "slug", str),
            revision=_entry(stated, "revision", int),
            counts={table.name: _entry(counts, table.name, int) for table in VERSIONS[version]},
            members={
                name: Member(_entry(each, "size", int), _entry(each, "sha256", str))
                for name, each in members.items()
            },
            warnings=[
                "".join(filter(str.isprintable, str(each))) for each in _entry(stated, "warnings", list)
            ],
            version=version,
        )
        for table in VERSIONS[version]:
            if table.member not in members:
                raise Damaged(f"{table.member} is missing")
        for name in sorted(manifest.stored_files):
            if not _STORED_FILE.fullmatch(name):
                raise Damaged(f"{quoted(name)} is not a path that an archive may hold")
        return manifest


def not_an_archive() -> Refusal:
    return Refusal(
        f"This zip is not the archive of a study: it has no {MANIFEST} of smoltweb's. "
        "Choose a file that Export made. A zip of field files is uploaded to a study instead."
    )


def _entry(stated: Any, name: str, kind: type) -> Any:
    value: Any = stated.get(name) if isinstance(stated, dict) else None
    if type(value) is not kind or (isinstance(value, int) and not 0 <= value < 2**62):
        raise Damaged(f'{MANIFEST} has no proper "{name}"')
    return value
