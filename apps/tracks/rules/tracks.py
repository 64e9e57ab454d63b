"""A fish's visits, what was decided of each, and why. Times are microseconds since 1970 UTC."""

from dataclasses import dataclass, field
from enum import StrEnum

from apps.tracks.rules.fieldwork import FishRecord, Hearing
from smoltweb.common.times import SECOND_US, from_microseconds

AT_ONCE_US = 60 * SECOND_US  # two lines that hear a tag within this hear it at once


class Status(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"
    HELD = "held"  # it does not count until a person accepts it


class Flag(StrEnum):
    NEEDS_REVIEW = "needs_review"  # a visit is held
    STATIONARY = "stationary"
    BACKWARD = "backward"
    TWO_BRANCHES = "two_branches"
    IMPOSSIBLE_SPEED = "impossible_speed"
    PAST_TAG_LIFE = "past_tag_life"
    PREDATOR = "predator"
    EATEN = "eaten"
    EXCLUDED = "excluded"  # by a person


class Verdict(StrEnum):
    ACCEPT = "accept"
    REJECT = "reject"
    EXCLUDE = "exclude"
    EATEN = "eaten"


@dataclass(frozen=True)
class DecisionRecord:
    """Accept and reject are of the visits at `line` that touch `start` to `end`. Eaten is at `start`."""

    key: int  # a later decision has a greater one, and wins
    verdict: Verdict
    reason: str = ""
    author: str = ""
    line: str | None = None
    start_us: int | None = None
    end_us: int | None = None


@dataclass(frozen=True)
class Eaten:
    time_us: int
    reason: str
    decision: DecisionRecord | None = None  # none where the tag's predation sensor says so


@dataclass(slots=True)
class Visit:
    """A run of one fish's detections at one line. Visits at lines within earshot of each other overlap."""

    line: str
    first_us: int
    last_us: int
    detections: int = 1
    short_gaps: int = 0  # of its detections, those within Seymour's window of the line's one before
    least_lag_us: int | None = None  # between one of them and the nearest of that code on that receiver
    before_us: int | None = None  # the fish's last detection before it, at any line
    predation_us: int | None = None  # its first detection of a predation sensor's code
    before_line: str | None = None  # where the detection at `before_us` was

    status: Status = Status.ACCEPTED
    reason: str = ""
    speed_m_s: float | None = None  # the least that explains it, from where the fish was last known
    decision: DecisionRecord | None = None
    other_branch: bool = False  # accepted, but off the route that the fish's history takes


@dataclass
class Track:
    fish: FishRecord
    visits: list[Visit]  # all of them, by their first detection
    decisions: list[DecisionRecord] = field(default_factory=list)
    flags: dict[Flag, str] = field(default_factory=dict)  # each with its evidence, in words
    eaten_us: int | None = None  # where the track was cut
    eaten: Eaten | None = None  # whether or not it was cut

    @property
    def accepted(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.status is Status.ACCEPTED]

    @property
    def held(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.status is Status.HELD]

    def is_cut_before(self, visit: Visit) -> bool:
        return self.eaten_us is not None and visit.first_us >= self.eaten_us

    def hearings(self) -> dict[str, Hearing]:
        """The rule that makes a track one-way: each line from its first accepted detection to its last."""
        spans: dict[str, tuple[int, int]] = {}
        for visit in self.accepted:
            last = visit.last_us if self.eaten_us is None else min(visit.last_us, self.eaten_us)
            spans[visit.line] = spans.get(visit.line, (visit.first_us,))[0], last
        return {
            line: Hearing(from_microseconds(first), from_microseconds(last))
            for line, (first, last) in spans.items()
        }
