"""What a person must settle before a file is saved."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from smoltweb.common.errors import Refusal

OVERWRITE = (
    "Save a sheet that would otherwise be held for agreement, or put back the values of one that is loaded."
)
ANSWERS = "Answer the question that holds a file, such as edited=keep. Put commas between several."
SAVE = "save"
# The questions that ask leave to change stored values. Others ask what a file means.
PERMISSIONS = ("edited", "station_moved", "read_again", "in_the_way", "changes")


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


def read_answers(texts: Iterable[str]) -> dict[str, str]:
    """From CODE=CHOICE pairs, with commas between them."""
    pairs = [pair.strip() for text in texts for pair in text.split(",") if pair.strip()]
    for pair in pairs:
        if not re.fullmatch(r"[a-z_]{1,40}=[\w.:-]{1,80}", pair, re.ASCII):
            raise Refusal("Write an answer as the question's code and a choice, such as edited=keep.")
    return {code: choice for code, _, choice in (pair.partition("=") for pair in pairs)}
