"""One spelling for each receiver and tag code, whichever file it came from. No Django here."""

import re
from functools import lru_cache
from typing import NamedTuple

# Only vendors' models are taken off a name: a crew's "North-1" and "South-1" are two receivers.
_MODEL_AND_SERIAL = re.compile(
    r"((?:VR\d|VRHR|VMT|HR\d|TBR|NexTrak|ASCENT)[\w ]*?(?:-[A-Z]\w*)?(?:-(?:69|180|307))?)[-_ ](\d+)",
    re.IGNORECASE,
)
_NUMBER_IN_MODEL = re.compile(r"[-_ ](\d+)(?=[-_ ]|$)")
_FREQUENCIES, _THELMA_MODELS = ("69", "180", "307"), ("700", "800")
_SHORTEST_AFTER_FREQUENCY = 3  # digits: fewer are a crew's count of a receiver's uses

# Thelma names a protocol and a frequency where Innovasea numbers a code space. R94K is actel's R04K.
_PROTOCOL = re.compile(r"([A-Z]{1,2}\d{2,3}[KM]?|OP[IS])(?:[ -]+(\d{2,3}) ?(?:KHZ)?)?", re.ASCII)
_AT_69_KHZ = {
    **{"R256": "A69-1008", "S256": "A69-1105", "R04K": "A69-1206", "R94K": "A69-1206", "R64K": "A69-1303"},
    **{protocol: protocol for protocol in ("S64K", "R01M", "HS256", "DS256", "OPI", "OPS")},
}

JSATS = "JSATS"  # the code space of tags that send four hexadecimal digits
JSATS_IN_FULL = r"G72([0-9A-F]{4})[0-9A-F]{2}"  # the last two digits are a check value
LOTEK_MODEL = r"(?i)^WHS ?[0-9A-Z]{0,5}[-_ ]"  # as before a serial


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
    """`VR2W-109924` and `109924` are one receiver. `VR3-180_1` is a name: its 1 is no serial."""
    name = split_at_last_number(text)
    numbers = _NUMBER_IN_MODEL.findall(name.model)
    if name.model.upper().startswith("TBR"):
        numbers = [each for each in numbers if each not in _THELMA_MODELS]
    if len(name.serial) >= _SHORTEST_AFTER_FREQUENCY and not name.model.upper().startswith("VR3"):
        numbers = [each for each in numbers if each not in _FREQUENCIES]  # a VR3 comes in only one
    return ReceiverName(serial=text.strip(), model="") if numbers else name


def split_at_last_number(text: str) -> ReceiverName:
    """As release 0.2.0 split every name, and so stored `VR3-180_1` as receiver 1."""
    text = text.strip()
    if match := _MODEL_AND_SERIAL.fullmatch(text):
        return ReceiverName(serial=match[2], model=match[1])
    return ReceiverName(serial=text, model="")


def same_serial(serial: str) -> str:
    """One name for a serial that is spelled in several ways. For comparing with those already stored.

    Lotek may put the model first. Teknologic's 15-6007 is 20156007, but 6007 alone may be of any year.
    """
    return re.sub(r"^(?:20)?([0-9]{2})-([0-9]{4})$", r"20\1\2", re.sub(LOTEK_MODEL, "", serial))


def split_code(text: str) -> Code:
    """`A69-1303-4332` is number 4332 in the space A69-1303. Both stay text."""
    space, _, number = text.strip().upper().rpartition("-")
    return Code(space.strip(), number.strip())


@lru_cache(maxsize=1024)  # many codes share few spaces
def same_space(space: str) -> str:
    """One name for a code space that vendors spell differently. For comparing, never for storing."""
    space = space.strip().upper()
    if not (match := _PROTOCOL.fullmatch(space)) or match[1] not in _AT_69_KHZ:
        return space
    return _AT_69_KHZ[match[1]] if match[2] in (None, "69") else f"{match[1]}-{match[2]}KHZ"


def same_code(code: Code) -> Code:
    """One spelling for a code: `R64K-69kHz-352` is `A69-1303-352`, and `G72024A3F` is `JSATS-024A`."""
    space = same_space(code.space)
    if space in ("", JSATS) and (in_full := re.fullmatch(JSATS_IN_FULL, code.number)):
        return Code(JSATS, in_full[1])
    return Code(space, code.number.zfill(4) if space == JSATS else code.number)
