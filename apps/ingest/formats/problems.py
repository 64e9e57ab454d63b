"""What is wrong with a file, by row."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from polars.exceptions import PanicException

from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted
from smoltweb.storage.faults import storage_fault

logger = logging.getLogger(__name__)

Level = Literal["error", "warning"]
LONGEST_VALUE_SHOWN = 80
MOST_ALIKE = 20  # so many rows with one warning each get their own line
_PARTICULARS = re.compile(r'"[^"]*"|[0-9]+')


@dataclass(frozen=True)
class Problem:
    """An error refuses the whole file. Rows are counted as a spreadsheet shows them, from 1."""

    message: str
    row: int | None = None
    column: str | None = None
    value: str | None = None
    level: Level = "error"
    part: str | None = None  # the sheet of a workbook, or the file of an archive
    upload: int | None = None  # another upload, which the message names
    # Those that would put it right, as `Options` names them. The upload's page asks for an error's.
    options: list[str] = field(default_factory=list, hash=False)

    def __post_init__(self) -> None:
        if self.value and len(self.value) > LONGEST_VALUE_SHOWN:
            object.__setattr__(self, "value", self.value[:LONGEST_VALUE_SHOWN] + "…")

    def __str__(self) -> str:
        place = [f"row {self.row}" if self.row else "", f"column {self.column}" if self.column else ""]
        where = ", ".join(filter(None, [self.part, *place, f'"{self.value}"' if self.value else ""]))
        message = f"{self.message} (upload {self.upload})" if self.upload else self.message
        return f"{where}: {message}" if where else message


@dataclass(frozen=True)
class Unlisted(Problem):
    """Stands for the further rows that have this warning."""

    rows: int = 0


class Unreadable(Refusal):
    """A file that cannot be used, with all that is known to be wrong with it."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = in_order(Problem(each) if isinstance(each, str) else each for each in problems)
        super().__init__("\n".join(str(each) for each in errors(self.problems)))


def errors(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.level == "error"]


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.part or "", problem.row or 0))


def told_once(problems: list[Problem]) -> list[Problem]:
    """One line for a warning that many rows have. Each error stays, since each must be put right."""
    alike: dict[tuple, list[Problem]] = defaultdict(list)
    told = []
    for each in problems:
        if each.level == "warning" and (each.row or isinstance(each, Unlisted)):
            alike[each.part, each.column, _PARTICULARS.sub("", each.message)].append(each)
        else:
            told.append(each)
    changed = False
    for group in alike.values():
        listed = [each for each in group if each.row]
        unlisted = sum(each.rows for each in group if isinstance(each, Unlisted))
        if listed and (unlisted or len(listed) > MOST_ALIKE):
            first, *others = listed
            rows = ", ".join(str(each.row) for each in others[:MOST_ALIKE])
            more = len(others) + unlisted
            ending = " and others." if more > len(others[:MOST_ALIKE]) else "."
            message = f"{first.message} Likewise in {counted(more, 'more row')}: {rows}{ending}"
            listed = [replace(first, message=message)]
        changed |= listed != group
        told += listed
    return in_order(told) if changed else problems


@contextmanager
def failing_alone() -> Iterator[None]:
    """A reader's crash refuses its own file, so that the files that came with it are still read."""
    try:
        yield
    except (Refusal, OSError):
        raise
    except (Exception, PanicException) as crash:
        if storage_fault(crash):
            raise  # no fault of the file's, and another try may succeed
        logger.exception("A reader failed.")
        raise Unreadable(
            f"smoltweb failed while reading this file ({type(crash).__name__}). The fault is smoltweb's: "
            "please report it, with the file's first lines. Meanwhile, try exporting the file again as CSV."
        ) from crash
