"""Capture histories, as every later step sees them."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from apps.studies.fates import Fate

Covariates = dict[str, str | float]  # an unknown value is left out


@dataclass(frozen=True)
class EventRecord:
    """A change to a reach. In a formula its name is 1 for fish of these years in that reach, and else 0."""

    name: str
    first_year: int
    last_year: int | None = None  # None: it still holds


@dataclass(frozen=True)
class ReachRecord:
    start: str
    end: str
    km: float | None = None
    zone: str = ""
    covariates: Covariates = field(default_factory=dict)
    events: tuple[EventRecord, ...] = ()


@dataclass(frozen=True)
class FishHistory:
    """Lines are in downstream order, none lies above the release site, and one route holds `heard`."""

    fish_id: str
    release_site: str
    release_time: datetime
    covariates: Covariates  # always river, year and release_group, as text
    heard: tuple[str, ...]  # with the release site, where that is a line and heard the fish
    not_listening: tuple[str, ...]
    pending: tuple[str, ...]  # not heard yet, at a line whose next download could still hold it
    arrivals: dict[str, datetime]  # the first detection at each line that heard it
    departures: dict[str, datetime]  # and the last
    set_aside: tuple[str, ...] = ()  # heard, at a line ruled silent: a fit must not count these alone
    flags: tuple[str, ...] = ()
    excluded: bool = False  # listed, but no fit uses it; a warning says why
    held: tuple[str, ...] = ()  # lines with a visit that does not count until a person accepts it
    other_branch: tuple[
        str, ...
    ] = ()  # lines that heard it off the route it takes, and so are not in `heard`
    fate: Fate | None = None  # of a fish whose tag was recovered: as stated, or else as assumed
    fate_is_assumed: bool = False
    caught_at: str | None = None  # the line in `heard` that missed it, but at which it was taken out alive
    censored: tuple[str, ...] = ()  # if it was taken out alive, the lines below its last detection
    tag_age: float = 0.0  # days from activation to release
    rated_life: float | None = None  # days from activation

    @property
    def removed(self) -> bool:
        return self.fate is Fate.REMOVED


class SpellRecord(NamedTuple):
    """A time in which so many of a line's stations listened."""

    start: datetime
    end: datetime
    stations: int


@dataclass(frozen=True)
class StudyHistories:
    lines: tuple[str, ...]  # in downstream order
    reaches: tuple[ReachRecord, ...]
    fish: tuple[FishHistory, ...]
    warnings: tuple[str, ...]  # what a reader of any estimate must know; a fit repeats them
    held_visits: int = 0  # of the fish that are not excluded
    # By line, within the time that can matter to those fish.
    listening: dict[str, tuple[SpellRecord, ...]] = field(default_factory=dict)
    awaited: dict[str, datetime] = field(default_factory=dict)  # from when a download is still to come
