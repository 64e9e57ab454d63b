"""The files to load from some paths. A folder may also hold notes, photographs and results."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from apps.ingest.formats.archives import LITTER, is_named_as_table
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.recognising import Unrecognised, is_named_as_sheet, turn
from apps.ingest.mappings.known import KnownMappings
from apps.studies.models import Study
from smoltweb.common.errors import Refusal

_BINARY_LOGS = (".vrl", ".vdat")


@dataclass(frozen=True)
class Found:
    files: list[Path]  # in the order in which they are best loaded
    passed_over: list[Path]


def find_files(paths: Iterable[Path | str], options: Options, study: Study | None = None) -> Found:
    known = KnownMappings(study)
    return sort_out(
        (path, {file: _survey(file, options, known) for file in _files_of(path)}) for path in map(Path, paths)
    )


def sort_out(given: Iterable[tuple[Path, dict[Path, str | Exception]]]) -> Found:
    """From each given file or folder, with what its files hold. One given by name is never passed over."""
    kinds: list[tuple[Path, str]] = []
    passed_over: list[Path] = []
    for path, surveyed in given:
        known = {file for file, kind in surveyed.items() if isinstance(kind, str)}
        for file, kind in surveyed.items():
            if isinstance(kind, str):
                kinds.append((file, kind))
            elif known and _is_something_else(file, kind, path, known):
                passed_over.append(file)
            else:
                kinds.append((file, ""))
    return Found([file for file, kind in sorted(kinds, key=lambda each: turn(each[1]))], passed_over)


def _survey(path: Path, options: Options, known: KnownMappings) -> str | Exception:
    try:
        with path.open("rb") as file:
            return known.survey(path.name, file, options)
    except (OSError, Unreadable) as refusal:
        return refusal


def _is_something_else(file: Path, refusal: Exception, top: Path, known: set[Path]) -> bool:
    if file.suffix.lower() in _BINARY_LOGS:
        return any(each.name.startswith(f"{file.stem}.") for each in known)  # its export is there
    if not is_named_as_table(file.name):
        return isinstance(refusal, Unreadable)
    # A strange table among the data is a fault. One in a folder of only such tables is somebody's results.
    names = file.relative_to(top).parts
    is_apart = not any(each.is_relative_to(top / names[0]) for each in known) and len(names) > 1
    return is_apart and isinstance(refusal, Unrecognised) and not any(map(is_named_as_sheet, names))


def _files_of(path: Path) -> list[Path]:
    try:
        if path.is_file():
            return [path]
        found = list(_files_in(path, ())) if path.is_dir() else []
    except OSError as error:
        raise Refusal(f"{error.filename} cannot be read: {error.strerror}.") from error
    if not found:
        raise Refusal(
            f"{path} has no files in it." if path.is_dir() else f"There is no file or folder {path}."
        )
    return found


def _files_in(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.name.startswith(LITTER):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() not in (*above, folder.resolve()):  # a link can lead back up
            yield from _files_in(path, (*above, folder.resolve()))
