"""What a check gives back. No Django here."""

from enum import IntEnum
from typing import NamedTuple


class Level(IntEnum):
    """By the harm that it does. Data health lists all three for as long as they are stored."""

    UNUSUAL = 1  # a sheet and the API warn, and a form asks
    DOUBTFUL = 2  # it could be true, and gives a wrong result if it is not: a sheet is held too
    IMPOSSIBLE = 3  # refused everywhere


class Slip(NamedTuple):
    code: str
    level: Level
    field: str
    message: str  # with the value and the remedy, but not the record
    against: str = ""  # another field, a change of which can also bring it about
