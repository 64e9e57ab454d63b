"""A backup's list of contents, in the form that `sha256sum --check` reads."""

import os
import re
from pathlib import Path

from apps.backup.stored_files import digest_of
from smoltweb.common.errors import Refusal

NAME = "SHA256SUMS"
_LINE = re.compile(r"([0-9a-f]{64})  ((?:\w[\w.-]*/)*\w[\w.-]*)", re.ASCII)


def digest_at(path: Path) -> str | None:
    """None if it cannot be read."""
    try:
        with path.open("rb") as file:
            return digest_of(file)
    except OSError:
        return None


def write_checksums(folder: Path, digests: dict[str, str]) -> None:
    with (folder / NAME).open("w") as file:
        file.writelines(f"{digest}  {name}\n" for name, digest in sorted(digests.items()))
        file.flush()
        os.fsync(file.fileno())


def read_checksums(folder: Path) -> dict[str, str]:
    try:
        lines = (folder / NAME).read_text(errors="replace").splitlines()
    except OSError as error:
        raise Refusal(
            f"{folder} is no backup: {NAME} cannot be read in it ({error.strerror}). "
            "Give one of the dated folders that `smoltweb backup` makes."
        ) from error
    digests = {}
    for number, line in enumerate(lines, 1):
        if not (found := _LINE.fullmatch(line)):
            raise Refusal(f"{folder / NAME}, line {number} is damaged. Use another backup.")
        digests[found[2]] = found[1]
    return digests
