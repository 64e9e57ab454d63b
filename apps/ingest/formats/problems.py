"""What is wrong with a file, by row."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from smoltweb.common.errors import Refusal

Level = Literal["error", "warning"]
LONGEST_VALUE_SHOWN = 80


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


class Unreadable(Refusal):
    """A file that cannot be used, with all that is known to be wrong with it."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = in_order(Problem(each) if isinstance(each, str) else each for each in problems)
        super().__init__("\n".join(str(each) for each in errors(self.problems)))


def errors(problems: Iterable[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.level == "error"]


def in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.part or "", problem.row or 0))
