"""Times that are in the future, too early, or years from all the others. No Django here."""

from bisect import bisect_right
from collections.abc import Iterable
from datetime import datetime, timedelta
from enum import Enum
from itertools import accumulate

from apps.studies.plausibility.slips import Level

FIRST_TAGS = 1956  # Trefethen's sonic tags, in adult salmon
FIRST_CODED_TAGS = 1980  # an earlier year is likelier to be a program's zero, such as 1970
YEAR = timedelta(days=366)
CLOCK_SLACK = timedelta(minutes=10)  # for what is recorded as it happens
DATE_SLACK = timedelta(days=2)  # a bare date may stand for its day's end, in any zone
PLANNED = timedelta(days=92)
SEASON_APART = timedelta(days=270)  # parr may be tagged in autumn, for receivers that go out in spring
YEARS_APART = 1.5 * YEAR
FAR_APART = 5 * YEAR
RARE = 0.05
FEWEST_PEERS = 3


class Tense(Enum):
    PAST = "past"  # recorded only once it has happened
    PLANNED = "planned"  # may be entered beforehand
    EXPECTED = "expected"  # the end of what is still going on


def span(length: timedelta) -> str:
    return f"{length / YEAR:.0f} years" if length > YEARS_APART else f"{length.days} days"


def out_of_time(time: datetime, now: datetime, tense: Tense) -> tuple[str, Level, str] | None:
    """Its code, its level, and the words that follow the time."""
    if time.year < FIRST_TAGS:
        return "too_early", Level.IMPOSSIBLE, "is before there were acoustic tags. Correct the year."
    if time.year < FIRST_CODED_TAGS:
        return "too_early", Level.DOUBTFUL, "is before receivers logged coded tags. Check the year."
    if (ahead := time - now) <= (YEAR if tense is Tense.EXPECTED else DATE_SLACK):
        return None
    fault = f"is {span(ahead)} in the future."
    if tense is Tense.EXPECTED:
        level = Level.DOUBTFUL if ahead > FAR_APART else Level.UNUSUAL
        return "future", level, f"{fault} Check the year."
    if tense is Tense.PAST or ahead > YEAR:
        return "future", Level.IMPOSSIBLE, f"{fault} Correct the date."
    level = Level.DOUBTFUL if ahead > PLANNED else Level.UNUSUAL
    return "planned", level, f"{fault} Unless it is planned, check the year and the order of day and month."


class Seasons:
    """Times, in runs that gaps longer than `gap` part."""

    def __init__(self, times: Iterable[datetime], gap: timedelta) -> None:
        self.runs: list[list[datetime]] = []
        for time in sorted(times):
            if not self.runs or time - self.runs[-1][-1] > gap:
                self.runs.append([])
            self.runs[-1].append(time)
        total = sum(map(len, self.runs))
        few = max(1, RARE * total)
        self.main = [run for run in self.runs if len(run) > few and len(run) >= FEWEST_PEERS]
        self.strays = {time for run in self.runs if len(run) <= few for time in run}
        if len(self.strays) > total / (FEWEST_PEERS + 1):  # a thinly spread study has no "rest"
            self.strays = set()

    def apart(self, time: datetime) -> timedelta | None:
        """How far it lies from the rest, if it is one of a few that stand alone."""
        if time not in self.strays or not self.main:
            return None
        return min(abs(time - end) for run in self.main for end in (run[0], run[-1]))


class Periods:
    def __init__(self, periods: Iterable[tuple[datetime, datetime]]) -> None:
        ordered = sorted(periods)
        self.starts = [start for start, _ in ordered]
        self.ends = list(accumulate((end for _, end in ordered), max))

    def distance(self, time: datetime) -> timedelta | None:
        """To the nearest, or None if there are none."""
        at = bisect_right(self.starts, time)
        gaps = [start - time for start in self.starts[at : at + 1]]
        if at:
            gaps.append(max(time - self.ends[at - 1], timedelta()))
        return min(gaps, default=None)
