"""What a study's records and detections say, as the rules take it. Times are in UTC."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from apps.studies.fates import Fate
from apps.tracks.rules.records import Covariates, ReachRecord
from smoltweb.common.times import to_microseconds


class Exclusion(StrEnum):
    """Why a fish could never be heard, so that it cannot be told from a dead one. Also its flag."""

    NO_TAG = "no_tag"
    AMBIGUOUS_CODE = "ambiguous_code"
    NO_REACH = "no_reach"


class Doubt(StrEnum):
    """Why detections of a fish's tag, or of a code much like it, are in no history."""

    BEFORE_RELEASE = "before_release"
    AFTER_RECOVERY = "after_recovery"
    NO_DEPLOYMENT = "no_deployment"
    NO_LINE = "no_line"
    OTHER_CODE_SPACE = "other_code_space"


class Branch(StrEnum):
    """Which one a fish takes, of two that heard it."""

    LAST = "last"
    FIRST = "first"


@dataclass(frozen=True)
class FishRecord:
    fish_id: str
    river: str
    release_site: str
    release_time: datetime
    release_year: int  # in the study's zone
    life_days: float  # left at release
    recovered_time: datetime | None = None
    covariates: Covariates = field(default_factory=dict)
    tag_fault: Exclusion | None = None
    is_predator: bool = False
    fate: Fate | None = None  # as stated
    recovered_at: str | None = None
    tag_age: float = 0.0  # days from activation to release
    rated_life: float | None = None  # days from activation; None where only the study's default is known

    @cached_property
    def release_us(self) -> int:
        return to_microseconds(self.release_time)

    @cached_property
    def tag_end(self) -> datetime:
        return self.release_time + timedelta(days=self.life_days)


class TagTestRecord(NamedTuple):
    """One tag of a tag-life test."""

    life_days: float
    failed: bool = True
    tag_model: str = ""


class Silence(NamedTuple):
    """A time in which a receiver gave no sign of listening, though fish should have been passing."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class DeploymentRecord:
    receiver: str
    station: str
    line: str | None
    start: datetime
    end: datetime | None = None
    lost: bool = False
    heard_nothing: bool = False
    latest_download: datetime | None = None  # the latest time in this deployment that a download reaches
    listened: bool = False  # a person says that its silences are no fault
    downloaded: datetime | None = None  # when that download was made, if it is known or can be told
    silences: tuple[Silence, ...] = ()  # in order; it owes a download for each
    outside_the_run: bool = False  # it is recovered with no download, but next to no fish passed in its time
    in_extract: bool = False  # an extract shows that it listened, whether or not it has a row there
    key: int = 0

    @property
    def name(self) -> str:
        return f"{self.station} (receiver {self.receiver})"

    @property
    def is_recovered(self) -> bool:
        return self.end is not None and not self.lost

    @property
    def listened_until(self) -> datetime | None:
        """None while nothing shows that it listened at all."""
        until = self.downloaded or self.latest_download
        if self.is_recovered and (until or self.heard_nothing):
            until = self.end
        return self.silences[-1].start if self.silences and self.silences[-1].end == until else until

    @property
    def has_more_to_tell(self) -> bool:
        """Apart from its silences: it is still out, or it is recovered and lacks a download that matters."""
        return not (self.lost or self.outside_the_run) and (self.end is None or self.listened_until is None)

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return self.start < end and (self.end is None or start < self.end)


@dataclass(frozen=True)
class OutageRecord:
    receiver: str
    start: datetime
    end: datetime


@dataclass(frozen=True)
class Hearing:
    """The first and last detections of one fish at one line."""

    first: datetime
    last: datetime


@dataclass(frozen=True)
class UnusedDetections:
    doubt: Doubt
    fish_id: str
    source: str  # the receiver, station or code that a person must look at
    detections: int


@dataclass(frozen=True)
class Fieldwork:
    lines: list[str]
    reaches: list[ReachRecord]  # as listed
    fish: list[FishRecord]
    deployments: list[DeploymentRecord]
    outages: list[OutageRecord] = field(default_factory=list)
    rulings: set[tuple[str, int, str | None]] = field(default_factory=set)  # silent (line, year, river)
    hearings: dict[str, dict[str, Hearing]] = field(default_factory=dict)  # by fish, then line
    unused: list[UnusedDetections] = field(default_factory=list)
    flags: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by fish, from its screened track
    held: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by fish, the line of each held visit
    # By place: the latitude and longitude of its stations, and its own.
    positions: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    two_branches: Branch = Branch.LAST

    def ruled_silent(self, line: str, fish: FishRecord) -> bool:
        year = fish.release_year
        return (line, year, None) in self.rulings or (line, year, fish.river) in self.rulings
