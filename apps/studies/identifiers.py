"""One spelling for each receiver and tag code, whichever file it came from. No Django here."""

import re
from typing import NamedTuple

# Only vendors' models are taken off a name: a crew's "North-1" and "South-1" are two receivers.
_MODEL_AND_SERIAL = re.compile(
    r"((?:VR\d|VRHR|VMT|HR\d|TBR|NexTrak|ASCENT)[\w ]*?(?:-[A-Z]\w*)?(?:-(?:69|180|307))?)[-_ ](\d+)",
    re.IGNORECASE,
)


class ReceiverName(NamedTuple):
    serial: str
    model: str


class Code(NamedTuple):
    """What a tag transmits. The space is empty where a sheet gave only the number."""

    space: str
    number: str

    def __str__(self) -> str:
        return f"{self.space}-{self.number}" if self.space else self.number


def split_receiver(text: str) -> ReceiverName:
    """`VR2W-109924` and `109924` are one receiver."""
    text = text.strip()
    if match := _MODEL_AND_SERIAL.fullmatch(text):
        return ReceiverName(serial=match[2], model=match[1])
    return ReceiverName(serial=text, model="")


def split_code(text: str) -> Code:
    """`A69-1303-4332` is number 4332 in the space A69-1303. Both stay text."""
    space, _, number = text.strip().upper().rpartition("-")
    return Code(space.strip(), number.strip())
