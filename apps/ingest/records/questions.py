"""What a person must settle before a file is saved."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

SAVE = "save"


class Choice(NamedTuple):
    key: str  # as a script gives it
    label: str  # as a button says it


@dataclass(frozen=True)
class Question:
    """It holds the file until it is answered. The first choice takes the file at its word: a report shows
    what that would change, and `overwrite` takes it.
    """

    code: str
    message: str  # whole in itself, since a terminal shows nothing else
    choices: tuple[Choice, ...] = (Choice(SAVE, "Save these changes"),)
    details: dict[str, Any] = field(default_factory=dict)  # JSON, for templates/ingest/questions/CODE.html

    def as_json(self) -> dict[str, Any]:
        return vars(self) | {"choices": [choice._asdict() for choice in self.choices]}
