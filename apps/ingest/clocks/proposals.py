"""The correction that a receiver's own checks of its clock suggest for a download."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from apps.ingest.clocks.corrections import Check, Correction
from apps.ingest.clocks.overlaps import same_log
from apps.ingest.clocks.periods import EARLIEST, MINUTE, SECOND, clipped, touches
from apps.ingest.formats.event_kinds import EventKind
from apps.ingest.models import Download
from apps.ingest.models.events import ReceiverEvent, ReceiverLog
from smoltweb.common.times import to_microseconds

SMALLEST_PROPOSAL = SECOND  # checks are logged to the second


class Stretch(NamedTuple):
    """A time in which a clock ran on without being started again, and whose error is known throughout."""

    upload: int
    checks: tuple[Check, ...]

    @property
    def period(self) -> tuple[int, int]:
        return self.checks[0].logged, self.checks[-1].logged


class Proposals:
    """For the downloads of some receivers. Worked out when asked, so either file may come first."""

    def __init__(self, receivers: Iterable[int]) -> None:
        receivers = set(receivers)
        events = ReceiverEvent.objects.filter(
            receiver__in=receivers, kind__in=[EventKind.CLOCK, EventKind.STARTED]
        )
        logged = defaultdict(list)
        for event in events.order_by("time_us"):
            logged[event.receiver_id, event.upload_id].append(event)
        self._stretches: dict[int, list[Stretch]] = defaultdict(list)
        logs = ReceiverLog.objects.filter(receiver__in=receivers)
        for receiver, upload, first in logs.values_list("receiver", "upload", "first_us"):
            found = _stretches(logged[receiver, upload], first)
            self._stretches[receiver] += [Stretch(upload, checks) for checks in found]

    def of(self, download: Download) -> Correction | None:
        first, last = to_microseconds(download.first), to_microseconds(download.last)
        heard = download.periods
        fitting = [each for each in self._stretches[download.receiver_id] if touches(heard, *each.period)]
        own = [each for each in fitting if each.upload == download.upload_id]
        fitting = own or fitting
        if resets := [each for each in fitting if each.period[1] < EARLIEST]:
            if not own and _has_rival(download):
                return None
            return _after_reset(resets, last)
        return _joined(_longest(fitting), first, last)


def _stretches(events: list[ReceiverEvent], first: int) -> Iterator[tuple[Check, ...]]:
    starts = [event.time_us for event in events if event.kind == EventKind.STARTED]
    runs: dict[tuple[bool, int], dict[int, Check]] = defaultdict(dict)
    for event in events:
        if event.value is not None:
            check = Check(event.time_us, event.time_us - round(event.value * SECOND))
            # The check that comes with a start may be stamped just before it.
            run = bisect_right(starts, event.time_us + (MINUTE if abs(check.ahead) <= SECOND else 0))
            runs[event.time_us < EARLIEST, run][event.time_us] = check
    for (is_reset, run), by_time in runs.items():
        checks = list(by_time.values())
        start = starts[run - 1] if run else None
        if is_reset:
            checks = [Check(min(first, 0), min(first, 0) - checks[-1].ahead), checks[-1]]
        elif start is not None and start >= EARLIEST:
            checks = checks if checks[0].logged <= start + MINUTE else [Check(start, start), *checks]
        elif (
            len(checks) == 1 and first >= EARLIEST
        ):  # with no known start, all that one check gives is an offset
            checks = [Check(first, first - checks[0].ahead), *checks]
        if checks[0].logged < checks[-1].logged and not Correction(tuple(checks)).drifts_too_fast:
            yield tuple(checks)


def _has_rival(download: Download) -> bool:
    """Whether the receiver was reset in another log too, so that events in a third file may be of either."""
    others = Download.objects.filter(receiver=download.receiver_id, rows__gt=0).exclude(pk=download.pk)
    return any(clipped(each.heard, -EARLIEST, EARLIEST) and not same_log(download, each) for each in others)


def _after_reset(resets: list[Stretch], last: int) -> Correction | None:
    checks = sorted(each.checks[-1] for each in resets)
    errors = [check.ahead for check in checks]
    if max(errors) - min(errors) > 60 * MINUTE:  # more than drift: these are of different resets
        return None
    return Correction((checks[-1],), until=EARLIEST if last >= EARLIEST else None)


def _longest(stretches: list[Stretch]) -> list[Stretch]:
    """In order, and apart. A later export repeats the checks of an earlier one."""
    kept: list[Stretch] = []
    for each in sorted(stretches, key=lambda s: (s.period[0] - s.period[1], -len(s.checks), s.checks)):
        if all(each.period[1] <= other.period[0] or other.period[1] <= each.period[0] for other in kept):
            kept.append(each)
    return sorted(kept, key=lambda each: each.period)


def _joined(stretches: list[Stretch], first: int, last: int) -> Correction | None:
    """Times that no stretch covers are left as they were logged."""
    if all(abs(check.ahead) < SMALLEST_PROPOSAL for each in stretches for check in each.checks):
        return None
    checks = {check.logged: check for each in stretches for check in each.checks}
    for before, after in pairwise(stretches):
        for time in (before.period[1] + 1, after.period[0] - 1):
            if before.period[1] < time < after.period[0]:
                checks[time] = Check(time, time)
    since, until = stretches[0].period[0], stretches[-1].period[1] + 1
    return Correction(
        tuple(sorted(checks.values())), since if first < since else None, until if last >= until else None
    )
