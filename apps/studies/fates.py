"""How a fish's tag came back. It needs no Django, since readers of files and the rules use it too."""

from enum import StrEnum


class Fate(StrEnum):
    REMOVED = "removed"  # taken out alive, and so censored
    DEAD = "dead"
    SHED = "shed"  # the tag alone was found


def fate_spelt(word: object) -> Fate | None:
    return next((fate for fate in Fate if fate == str(word).strip().lower()), None)
