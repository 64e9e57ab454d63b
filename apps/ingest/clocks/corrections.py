"""The arithmetic of one correction, and how it is put in words."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from apps.ingest.clocks.periods import DAY, HOUR, MINUTE, NEVER, SECOND
from apps.ingest.models.downloads import ClockCorrection
from smoltweb.common.times import from_microseconds

FASTEST_DRIFT = 0.01  # a thousand times that of a poor crystal


class Check(NamedTuple):
    """One moment, by the receiver's clock and by a true one."""

    logged: int
    true: int

    @property
    def ahead(self) -> int:
        return self.logged - self.true


class Piece(NamedTuple):
    """From `since` up to `until`, the clock was `ahead` at `anchor`, and gained at `rate`."""

    since: int
    until: int
    anchor: int
    ahead: int
    rate: float

    def true(self, logged: int) -> int:
        return logged - self.ahead - round((logged - self.anchor) * self.rate)

    def cut(self, since: int, until: int) -> list["Piece"]:
        since, until = max(since, self.since), min(until, self.until)
        return [self._replace(since=since, until=until)] if since < until else []


@dataclass(frozen=True)
class Correction:
    """One check is an offset. More are joined by straight lines, and the outer lines go on beyond them.

    Two checks within a second of each other are a clock being set.
    """

    checks: tuple[Check, ...]  # in order of logged time
    since: int | None = None
    until: int | None = None

    @classmethod
    def of(cls, stored: ClockCorrection) -> "Correction":
        return cls(tuple(Check(*check) for check in stored.checks), stored.since_us, stored.until_us)

    @property
    def pieces(self) -> list[Piece]:
        since = -NEVER if self.since is None else self.since
        until = NEVER if self.until is None else self.until
        return [part for piece in self._lines() for part in piece.cut(since, until)]

    @property
    def drifts_too_fast(self) -> bool:
        return any(abs(piece.rate) > FASTEST_DRIFT for piece in self._lines())

    @property
    def largest(self) -> int:
        return max((check.ahead for check in self.checks), key=abs)

    def _lines(self) -> Iterator[Piece]:
        since, rate = -NEVER, 0.0
        for one, other in pairwise(self.checks):
            apart = other.logged - one.logged
            rate = (other.ahead - one.ahead) / apart if apart > SECOND else 0.0
            yield Piece(since, other.logged, one.logged, one.ahead, rate)
            since = other.logged
        yield Piece(since, NEVER, self.checks[-1].logged, self.checks[-1].ahead, rate)

    @property
    def description(self) -> str:
        first, last = self.checks[0], self.checks[-1]
        if all(check.ahead == first.ahead for check in self.checks):
            words = f"The clock was {error_in_words(first.ahead)}"
        elif len(self.checks) == 2:
            words = (
                f"The clock was {error_in_words(first.ahead)} at {as_logged(first.logged)}, and had drifted "
                f"to {error_in_words(last.ahead)} by {as_logged(last.logged)}"
            )
        else:
            words = (
                f"The clock drifted between checks from {as_logged(first.logged)} to "
                f"{as_logged(last.logged)}, and at worst was {error_in_words(self.largest)}"
            )
        limits = [
            f"{word} {as_logged(time)}"
            for word, time in [("from", self.since), ("before", self.until)]
            if time is not None
        ]
        return f"{words}, for times logged {' and '.join(limits)}." if limits else f"{words}."

    def __str__(self) -> str:
        """For pages, whose other times are in the study's zone."""
        is_limited = self.since is not None or self.until is not None
        if is_limited or len({check.ahead for check in self.checks}) > 1:
            return f"{self.description[:-1]} (UTC, by the receiver's own clock)."
        return self.description


def as_logged(time_us: int) -> str:
    return f"{from_microseconds(time_us):%Y-%m-%d %H:%M:%S}"


def error_in_words(ahead: int) -> str:
    if not ahead:
        return "right"
    return f"{duration_in_words(abs(ahead))} {'fast' if ahead > 0 else 'slow'}"


def duration_in_words(size: int) -> str:
    if size < 10 * MINUTE:
        return f"{size / SECOND:.6g} s"
    parts = []
    for unit, name in [(DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (SECOND, "s")]:
        count, size = divmod(size, unit)
        parts += [f"{count:,} {name}"] if count else []
    return " ".join(parts)
