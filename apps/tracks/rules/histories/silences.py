"""Which receivers fell silent while fish should have been passing.

A plain file of detections does not say how long its receiver listened. To end every receiver at its last
detection would make dead fish look unheard, so a silence counts against it only if it is hard to believe.
The whole study is judged, then each line, then each station: together receivers show what one alone cannot.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import NamedTuple

import numpy as np

from apps.ingest.clocks.periods import DAY, NEVER, Periods, clipped, joined, without
from apps.tracks.rules.fieldwork import DeploymentRecord, OutageRecord, Silence
from apps.tracks.rules.histories.expected import Quiet, Record, Shortfall, Traffic
from apps.tracks.rules.histories.passing import Passing
from smoltweb.common.times import from_microseconds, to_microseconds


class Bar(NamedTuple):
    """What it takes for a silence to count."""

    length: int
    chance: float
    support: float


# A season has one end and many lulls, and a station is one of many, so these must be less likely still.
AT_THE_END, IN_A_LULL = Bar(DAY, 2e-3, 2), Bar(2 * DAY, 1e-5, 5)
OF_A_STATION = 0.1
LEAST_SHARE = 0.02  # of the season's fish
# Where a record is known to break off, it is enough that so many fish were due, or that one had just come.
ANY_FISH, JUST_BEFORE = 0.5, 3 * DAY
# Signs are steady, as a beacon's or a log's are, if they fill this share of the time and go on without fish.
STEADY_SHARE, WITHOUT_FISH = 0.8, 2 * DAY
# Of a line that heard no fish: so many passed it, or set out for it, in the silence.
PASSED_UNHEARD, SET_OUT_UNHEARD = 10, 100
# Receivers are taken to share a download's time if they would have heard no more fish than this by then.
FISH_ON_A_TRIP, LONGEST_TRIP = 3, 2 * DAY


@dataclass(frozen=True)
class Signs:
    """What one deployment's files show. Times are microseconds."""

    alive: Periods = ()  # it heard some code, or its log proves that it listened
    ended: int | None = None  # the time of its latest download, or the end of its log, where a file says
    fish: Sequence[int] | np.ndarray = ()  # those that its receiver has heard, by their rows in `Passing`
    own_latest: int | None = None  # the latest time that its own files reach, as against extracts


@dataclass
class _Watch:
    """A deployment as it is being judged."""

    record: DeploymentRecord
    signs: Signs
    outages: Periods
    heard: np.ndarray  # by fish
    until: int  # as far as it would count as listening, but for its silences
    silences: list[list[int]] = field(default_factory=list)

    @property
    def start(self) -> int:
        return to_microseconds(self.record.start)

    @property
    def last_sign(self) -> int:
        return self.alive[-1][1] if self.alive else self.start

    @property
    def on(self) -> Periods:
        return without([[self.start, self.until]], joined(self.outages, self.silences))

    @property
    def is_vouched_for(self) -> bool:
        return self.record.listened or self.record.heard_nothing or self.record.in_extract

    @property
    def alive(self) -> Periods:
        return [[self.start, self.until]] if self.is_vouched_for else self.signs.alive

    def judged(self) -> DeploymentRecord:
        silences = tuple(Silence(*map(from_microseconds, each)) for each in self.silences)
        downloaded = None if self.record.is_recovered else from_microseconds(self.until)
        return replace(self.record, downloaded=downloaded, silences=silences)


def with_silences(
    deployments: Sequence[DeploymentRecord],
    signs: Sequence[Signs],
    outages: Iterable[OutageRecord],
    passing: Passing,
) -> list[DeploymentRecord]:
    """The same deployments, each with its silences and, if it is still out, the time of its download."""
    gaps = defaultdict(list)
    for outage in outages:
        gaps[outage.receiver].append([[to_microseconds(outage.start), to_microseconds(outage.end)]])
    watches = {
        index: _watch(each, own, joined(*gaps[each.receiver]), passing)
        for index, (each, own) in enumerate(zip(deployments, signs, strict=True))
        if each.line in passing.column and each.listened_until
    }
    judge = _Judge(list(watches.values()), passing)
    judge.judge()
    return [
        watches[index].judged()
        if index in watches
        else replace(each, outside_the_run=each.outside_the_run or judge.is_outside_the_run(each))
        for index, each in enumerate(deployments)
    ]


def _watch(record: DeploymentRecord, signs: Signs, outages: Periods, passing: Passing) -> _Watch:
    assert record.line and record.listened_until
    until = to_microseconds(record.listened_until)
    if not record.is_recovered:
        until = max(until, signs.ended or until)
    arrivals, heard = passing.at(record.line), np.zeros(len(passing.fish), bool)
    heard[np.asarray(signs.fish, int)] = True
    heard &= (to_microseconds(record.start) <= arrivals) & (arrivals <= until)
    uncovered = [list(map(to_microseconds, each)) for each in record.silences]
    return _Watch(record, signs, outages, heard, until, uncovered)


class _Judge:
    def __init__(self, watches: list[_Watch], passing: Passing) -> None:
        self._watches, self._passing = watches, passing
        self._by_line: dict[str, list[_Watch]] = defaultdict(list)
        for watch in watches:
            self._by_line[watch.record.line or ""].append(watch)
        self._starts: dict[str, list[str]] = defaultdict(list)
        for reach in passing.network.reaches:
            self._starts[reach.end].append(reach.start)
        self._traffic: dict[str, Traffic] = {}

    def judge(self) -> None:
        lines = [line for line in self._passing.network.lines if line in self._by_line]
        for line in lines:  # downstream, since fish are followed from the nearest lines that are sound
            self._traffic[line] = Traffic(self._passing, line, self._sound_above(line))
            self._judge_line(line)
        self._judge_together(lines)
        for line in lines:
            self._date_downloads(line)

    def is_outside_the_run(self, deployment: DeploymentRecord) -> bool:
        """Of one with no download. A receiver that was out only before or after the fish has none to give."""
        own = self._by_line.get(deployment.line or "")
        if not (own and deployment.end and deployment.is_recovered):
            return False
        start, end = to_microseconds(deployment.start), to_microseconds(deployment.end)
        listened = self._record(own)
        before, after = clipped(listened.on, -NEVER, start), clipped(listened.on, end, NEVER)
        is_after = bool(before) and listened.traffic.shows_slow_fish(before[-1][1], Quiet(start, end, True))
        quiet = Quiet(start, end, is_after)
        if not (is_after or (after and listened.traffic.shows_fast_fish(after[0][0], quiet))):
            return False
        few = max(1, LEAST_SHARE * listened.heard_near(quiet))
        return not _expects_fish(self._record(own, quiet), quiet, few)

    def _sound_above(self, line: str) -> set[str]:
        found, ahead = set(), set(self._starts[line])
        while ahead:
            own = self._by_line.get(place := ahead.pop(), [])
            if any(each.heard.any() for each in own) and not any(each.silences for each in own):
                found.add(place)
            else:
                ahead.update(self._starts[place])
        return found

    def _record(self, group: list[_Watch], *supposed: Quiet) -> Record:
        """`supposed` are further times for which to ask what they would have heard."""
        heard = np.any([each.heard for each in group], axis=0)
        on = joined(*(each.on for each in group), *([[each.start, each.end]] for each in supposed))
        return Record(self._traffic[group[0].record.line or ""], heard, on)

    def _judge_line(self, line: str) -> None:
        stations = _stations(own := self._by_line[line])
        if group := _telling(own):
            record = self._record(group)
            for quiet in _quiet_times(group):
                if _is_unlikely(record, quiet) or _passed_unheard(record, quiet):
                    _silence(group, quiet.start, quiet.end)
        for group in stations if len(stations) > 1 else ():
            record = self._record(group)
            for quiet in _quiet_times(group):
                if _is_unlikely(record, quiet, OF_A_STATION):
                    _silence(group, quiet.start, quiet.end)
        for watch in own:
            for quiet in _broken_off(watch, self._traffic[line]):
                if _had_fish(self._record(own), quiet):
                    _silence([watch], quiet.start, quiet.end)
            for quiet in _stopped_despite_extract(watch, self._traffic[line]):
                if _had_fish(self._record(own), quiet):
                    watch.silences = joined(watch.silences, [[quiet.start, quiet.end]])

    def _judge_together(self, lines: list[str]) -> None:
        """When no receiver at all has anything to show, as after a round of downloads in mid-season."""
        groups = [group for line in lines if (group := _telling(self._by_line[line]))]
        unjudged = [[replace(each, silences=[]) for each in group] for group in groups]
        records = list(map(self._record, unjudged))
        for quiet in _quiet_times([each for group in unjudged for each in group]):
            pairs = list(zip(groups, records, strict=True))
            if _all_stopped([record for group, record in pairs if _lasted(group, record, quiet)], quiet):
                for group, record in pairs:
                    if not record.heard.any() or _expects_fish(record, quiet):
                        _silence(group, quiet.start, quiet.end)

    def _date_downloads(self, line: str) -> None:
        """A last detection is always a little before the download. Those of one trip come nearer to it."""
        own = self._by_line[line]
        for watch in own:
            if watch.record.end or watch.record.lost or watch.signs.ended or not watch.heard.any():
                continue
            station = next(group for group in _stations(own) if any(w is watch for w in group))
            record = self._record(station, Quiet(watch.until, NEVER, True))
            trip = {
                each.last_sign
                for each in self._watches
                if each.last_sign > watch.until
                and (each.record.end is None or each.silences)
                and (each.record.line == line or each.last_sign <= watch.until + LONGEST_TRIP)
                and not each.is_vouched_for
            }
            until = watch.until
            for time in sorted(trip):
                if _expects_fish(record, Quiet(until, time, True), FISH_ON_A_TRIP):
                    break
                watch.until = time


def _stations(watches: list[_Watch]) -> Collection[list[_Watch]]:
    stations = defaultdict(list)
    for watch in watches:
        stations[watch.record.station].append(watch)
    return stations.values()


def _telling(watches: list[_Watch]) -> list[_Watch]:
    """That a receiver listened and heard no fish says nothing for its neighbours."""
    return [each for each in watches if each.heard.any() or not each.is_vouched_for]


def _quiet_times(group: list[_Watch]) -> Iterator[Quiet]:
    """In which some of them count as listening, and none gave a sign of it."""
    spans = [(each.start, each.last_sign) for each in group]
    for start, end in without(joined(*(each.on for each in group)), joined(*(each.alive for each in group))):
        if end - start >= AT_THE_END.length:
            quiet = Quiet(start, end, not any(first < end <= last for first, last in spans))
            if end - start >= _bar(quiet).length:
                yield quiet


def _broken_off(watch: _Watch, traffic: Traffic) -> Iterator[Quiet]:
    """The times for which its own files show that something is missing."""
    ended = watch.signs.ended
    for quiet in _quiet_times([watch]):
        if quiet.end - quiet.start >= IN_A_LULL.length and _was_steady(watch, quiet, traffic):
            yield quiet
        elif quiet.is_final and ended and quiet.end - max(ended, quiet.start) >= IN_A_LULL.length:
            yield quiet._replace(start=max(ended, quiet.start))


def _stopped_despite_extract(watch: _Watch, traffic: Traffic) -> Iterator[Quiet]:
    """An extract cannot show that a receiver failed. Its own download can, where a beacon breaks off."""
    latest = watch.signs.own_latest
    if not watch.record.in_extract or latest is None:
        return
    alone = replace(watch, record=replace(watch.record, in_extract=False))
    for quiet in _quiet_times([alone]):
        # Or else the download was only made early, and the extract has the rest.
        is_last_word = quiet.start == latest and watch.signs.ended is None
        is_within = is_last_word if quiet.is_final else quiet.end <= latest
        if is_within and quiet.end - quiet.start >= IN_A_LULL.length and _was_steady(alone, quiet, traffic):
            yield quiet


def _was_steady(watch: _Watch, quiet: Quiet, traffic: Traffic) -> bool:
    """A dense run also fills the time, and so do fish that linger. A beacon goes on without them."""
    beside = clipped(watch.alive, quiet.start - DAY, quiet.end + DAY)
    if _length(beside) < (DAY if quiet.is_final else 2 * DAY):
        return False
    before = clipped(watch.alive, watch.start, quiet.start)
    if _length(before) < STEADY_SHARE * _length(clipped(watch.on, watch.start, quiet.start)):
        return False
    return any(last - first >= WITHOUT_FISH for first, last in without(before, traffic.stays))


def _length(periods: Periods) -> int:
    return sum(last - first for first, last in periods)


def _bar(quiet: Quiet) -> Bar:
    return AT_THE_END if quiet.is_final else IN_A_LULL


def _clears(shortfall: Shortfall, quiet: Quiet, heard: int, strictness: float = 1) -> bool:
    return (
        shortfall.chance < _bar(quiet).chance * strictness
        and shortfall.support > _bar(quiet).support
        and shortfall.fish >= LEAST_SHARE * heard
    )


def _is_unlikely(record: Record, quiet: Quiet, strictness: float = 1) -> bool:
    heard = record.heard_near(quiet)
    return any(_clears(each, quiet, heard, strictness) for each in record.shortfalls(quiet))


def _lasted(group: list[_Watch], record: Record, quiet: Quiet) -> bool:
    """A line that had stopped well before the rest casts no doubt on them."""
    starts = [start for each in group for start, end in each.silences if start < quiet.start < end]
    earlier = Quiet(max(starts, default=quiet.start), quiet.start, True)
    return earlier.end - earlier.start <= LONGEST_TRIP or not _expects_fish(record, earlier, FISH_ON_A_TRIP)


def _all_stopped(records: list[Record], quiet: Quiet) -> bool:
    # From the nearest lines, so that the fish due at each line are different fish.
    due = [record.shortfall(quiet, record.traffic.due) for record in records]
    together = Shortfall(
        sum(each.fish for each in due), prod(each.chance for each in due), sum(each.support for each in due)
    )
    most = max((record.heard_near(quiet) for record in records), default=0)
    return _clears(together, quiet, most) or any(_is_unlikely(record, quiet) for record in records)


def _expects_fish(record: Record, quiet: Quiet, fish: float = ANY_FISH) -> bool:
    return any(each.fish >= fish for each in record.shortfalls(quiet))


def _passed_unheard(record: Record, quiet: Quiet) -> bool:
    """A line that heard no fish has no record to be judged by. Its files may all be from before the run."""
    if record.heard.any() or not quiet.is_final:
        return False
    passed, set_out = (
        np.count_nonzero((quiet.start < times) & (times < quiet.end))
        for times in (record.traffic.seen_below, record.traffic.set_out)
    )
    return bool(passed >= PASSED_UNHEARD or set_out >= SET_OUT_UNHEARD)


def _had_fish(record: Record, quiet: Quiet) -> bool:
    traffic = record.traffic
    near = traffic.arrivals if record.heard.any() else traffic.set_out
    came = (quiet.start - JUST_BEFORE < near) & (near < quiet.end)
    return bool(came.any()) or _expects_fish(record, quiet)


def _silence(group: list[_Watch], start: int, end: int) -> None:
    for watch in group:
        if not (watch.record.lost or watch.is_vouched_for):
            own = [period for period in clipped(watch.on, start, end) if period[0] < period[1]]
            watch.silences = joined(watch.silences, own)
