"""How a fish's tag starts, and how it comes back. It needs no Django, since readers and rules use it too."""

from datetime import timedelta
from enum import StrEnum

LONGEST_SHELF_LIFE = timedelta(days=3653)  # from activation to release


class Fate(StrEnum):
    REMOVED = "removed"  # taken out alive, and so censored
    DEAD = "dead"
    SHED = "shed"  # the tag alone was found


def fate_spelt(word: object) -> Fate | None:
    return next((fate for fate in Fate if fate == str(word).strip().lower()), None)
