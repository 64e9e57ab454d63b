"""Take in the files and folders that a browser sends, choosing and ordering them as `load` does."""

from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

from django.core.files import File

from apps.ingest.formats.archives import LITTER
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.mappings.known import KnownMappings
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.uploads.folders import sort_out
from apps.ingest.uploads.receiving import Received, folder_key, receive
from apps.studies.access import Visitor
from apps.studies.models import Study
from smoltweb.common.errors import Refusal

LOST = "It did not arrive whole. Send it again."


@dataclass(frozen=True)
class Sent:
    name: str  # with its folders. It is only a label, and never reaches the disk.
    open: Callable[[], AbstractContextManager[IO[bytes]]]

    @property
    def path(self) -> Path:
        return Path(*[part for part in self.name.split("/") if part not in ("", ".", "..")] or ["upload"])


@dataclass
class Taken:
    received: list[Received] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    folders: dict[str, str] = field(default_factory=dict)  # the name of each, by `Upload.folder`


def take_in(study: Study, sent: Iterable[Sent], user: Visitor, **said: Any) -> Taken:
    mapping = frozen_mapping(study, said["mapping"]) if said.get("mapping") else None
    how = Options(encoding=said.get("encoding", ""), mapping=mapping)
    known = KnownMappings(study)
    files: dict[Path, Sent] = {}
    given: dict[Path, dict[Path, str | Exception]] = {}
    for top, path, each in _placed(sent):
        files[path] = each
        given.setdefault(top, {})[path] = _survey(each, how, known)
    found = sort_out((top, dict(sorted(surveyed.items()))) for top, surveyed in given.items())
    taken = Taken(passed_over=[str(files[path].path) for path in found.passed_over])
    sending = uuid4().hex
    for path in found.files:
        folder = folder_key(sending, path)
        taken.folders[folder] = "/".join(files[path].path.parts[:-1])
        try:
            with files[path].open() as opened:
                file = File(opened, path.name)
                taken.received.append(receive(study, file, user=user, ask_first=True, folder=folder, **said))
        except Refusal as refusal:
            taken.refusals.append(str(refusal))
        except OSError:
            taken.refusals.append(f"{files[path].path}: {LOST}")
    return taken


def _placed(sent: Iterable[Sent]) -> Iterable[tuple[Path, Path, Sent]]:
    """Each file under what the user gave. Two of one name, as from a search's results, are kept apart."""
    seen: dict[Path, int] = {}
    for each in sent:
        top, *below = each.path.parts
        if not any(part.startswith(LITTER) for part in below):
            seen[each.path] = copy = seen.get(each.path, 0) + 1
            yield Path(str(copy), top), Path(str(copy), each.path), each


def _survey(sent: Sent, options: Options, known: KnownMappings) -> str | Exception:
    try:
        with sent.open() as file:
            return known.survey(sent.path.name, file, options)
    except (OSError, Unreadable) as refusal:
        return refusal
