"""How many fish's histories a change would alter. The app that makes histories says here how to get them."""

import logging
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from django.db import connection, transaction
from django.utils.module_loading import import_string

if TYPE_CHECKING:  # this is imported before the models are
    from apps.studies.models import Study

log = logging.getLogger(__name__)


class Line(NamedTuple):
    key: int
    stations: frozenset[int]

    def is_same(self, other: "Line") -> bool:
        """A sheet renames a line by moving all of its stations to a new one."""
        return self.key == other.key or (bool(self.stations) and self.stations == other.stations)


class History(NamedTuple):
    """Only what the fish did, so that a line of another year alters nothing."""

    heard: tuple[Line, ...]
    facts: Hashable  # its release site, its cohort, and whether it was removed or is left out

    def is_same(self, other: "History") -> bool:
        return (
            self.facts == other.facts
            and len(self.heard) == len(other.heard)
            and all(map(Line.is_same, self.heard, other.heard))
        )


FishHistories = dict[int, History] | None  # by a fish's key; None where they cannot be built

_source: list[str] = []


def register(source: str) -> None:
    """The dotted path of a function from a study to its `FishHistories`."""
    _source[:] = [source]


def histories_now(study: "Study") -> FishHistories:
    """Safe in a transaction that is then rolled back: nothing that it finds there is cached."""
    try:
        with transaction.atomic() if connection.in_atomic_block else nullcontext():
            return import_string(_source[0])(study)
    except Exception:  # the file may be the very one that puts the study right
        log.exception("The histories of %s could not be built, so no change to them is counted.", study.slug)
        return None


def count_changed(before: FishHistories, after: FishHistories) -> int | None:
    """A fish that goes counts, and a new one does not. None if it cannot be known."""
    if before is None or after is None:
        return None
    return sum(fish not in after or not history.is_same(after[fish]) for fish, history in before.items())


@dataclass
class Trial:
    changed: int | None = None  # fish's histories, once the trial is over


@contextmanager
def trial(study: "Study") -> Iterator[Trial]:
    """What is saved in it is rolled back. The study's writers wait meanwhile, so keep it short."""
    tried, before = Trial(), histories_now(study)
    try:
        with transaction.atomic():
            study.hold()
            study.refresh_from_db()
            yield tried
            tried.changed = count_changed(before, histories_now(study))
            transaction.set_rollback(True)
    finally:
        study.refresh_from_db()
