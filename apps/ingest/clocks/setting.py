"""Set or remove a download's correction, from what a person says of its clock."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from django.db import transaction

from apps.accounts.models import User
from apps.ingest.clocks.corrections import Check, Correction, as_logged
from apps.ingest.clocks.flags import latest_possible
from apps.ingest.clocks.periods import DAY, EARLIEST, SECOND, clipped
from apps.ingest.clocks.proposals import Proposals
from apps.ingest.formats.values.time_parsing import read_offset
from apps.ingest.models import Download
from apps.ingest.models.downloads import ClockCorrection
from apps.studies.access import Visitor
from smoltweb.common.errors import Refusal
from smoltweb.common.times import to_microseconds

LARGEST_OFFSET = 200 * 365 * DAY


def correct_clock(
    download: Download,
    user: Visitor | None,
    *,
    accept: bool = False,
    seconds_ahead: float | None = None,
    zone: str = "",
    checks: Sequence[tuple[datetime, datetime]] = (),
    since: datetime | None = None,
    until: datetime | None = None,
) -> None:
    """In one of four ways. Each check is (logged, true); `since` and `until` are logged times."""
    if [accept, seconds_ahead is not None, bool(zone), bool(checks)].count(True) != 1:
        raise Refusal(
            "Say what the clock did in one way: give one of accept, seconds_ahead, zone and checks."
        )
    with transaction.atomic():
        download.receiver.study.begin_change()
        _check_still_there(download)
        if accept:
            correction = _proposal(download)
        elif checks:
            correction = _from_checks(download, checks)
        else:
            correction = _offset(download, _seconds_of(zone) if seconds_ahead is None else seconds_ahead)
        if since or until:
            correction = replace(
                correction,
                since=to_microseconds(since) if since else correction.since,
                until=to_microseconds(until) if until else correction.until,
            )
        _check_outcome(download, correction)
        stored = ClockCorrection.objects.filter(download=download).first() or ClockCorrection(
            download=download
        )
        stored.checks = [list(check) for check in correction.checks]
        stored.since_us, stored.until_us, stored.set_by = correction.since, correction.until, _person(user)
        vars(stored)["_history_user"] = _person(user)
        stored.save()


def remove_correction(download: Download, user: Visitor | None) -> None:
    study = download.receiver.study
    with transaction.atomic():
        study.hold()
        if stored := ClockCorrection.objects.filter(download=download).first():
            study.begin_change()
            vars(stored)["_history_user"] = _person(user)
            stored.delete()


def _person(user: Visitor | None) -> User | None:
    return user if isinstance(user, User) else None


def _check_still_there(download: Download) -> None:
    if not Download.objects.filter(pk=download.pk).exists():
        raise Refusal("This download's upload has been undone, so there is nothing to correct.")


def _proposal(download: Download) -> Correction:
    if proposal := Proposals([download.receiver_id]).of(download):
        return proposal
    raise Refusal("Nothing is proposed for this download. Load the receiver's events, or give the error.")


def _seconds_of(zone: str) -> float:
    if (offset := read_offset(zone)) is None:
        raise Refusal(
            f'"{zone}" is not an offset from UTC. A receiver does not follow daylight saving, so give the '
            "offset that held when its clock was set, such as UTC+01:00."
        )
    return offset / timedelta(seconds=1)


def _offset(download: Download, seconds_ahead: float) -> Correction:
    if not abs(seconds_ahead) * SECOND <= LARGEST_OFFSET:
        raise Refusal("Give the clock's error in seconds, of less than 200 years.")
    ahead = round(seconds_ahead * SECOND)
    first, last = to_microseconds(download.first), to_microseconds(download.last)
    # Where only part of the download is impossible, an offset of years is meant for that part.
    logged = first if ahead < -365 * DAY or (ahead <= 365 * DAY and first >= EARLIEST) else last
    return _within_era(download, Correction((Check(logged, logged - ahead),)))


def _from_checks(download: Download, times: Sequence[tuple[datetime, datetime]]) -> Correction:
    checks = sorted({Check(*map(to_microseconds, pair)) for pair in times})
    if len({check.logged for check in checks}) < len(checks):
        raise Refusal("Two checks have the same logged time. Give two different moments, or only one.")
    correction = Correction(tuple(checks))
    if correction.drifts_too_fast:
        raise Refusal(
            "Between these checks the clock would gain or lose over 14 minutes a day, which is no drift. "
            "If it was reset between them, give one check, and the logged times to which it applies."
        )
    return _within_era(download, correction)


def _within_era(download: Download, correction: Correction) -> Correction:
    """Where a clock was reset within a download, checks on one side say nothing of the other."""
    first, last = to_microseconds(download.first), to_microseconds(download.last)
    limits = [time for time in (EARLIEST, latest_possible(download)) if first < time <= last]
    return replace(
        correction,
        since=max((time for time in limits if time <= correction.checks[0].logged), default=None),
        until=min((time for time in limits if time > correction.checks[-1].logged), default=None),
    )


def _check_outcome(download: Download, correction: Correction) -> None:
    logged = download.periods
    times = [
        piece.true(time)
        for piece in correction.pieces
        for period in clipped(logged, piece.since, piece.until - 1)
        for time in period
    ]
    if not times:
        raise Refusal(
            f"None of this download's times are within these limits. It was logged from "
            f"{as_logged(logged[0][0])} to {as_logged(logged[-1][1])} (UTC, as logged)."
        )
    if min(times) < EARLIEST or max(times) > latest_possible(download):
        where = "before 1990" if min(times) < EARLIEST else "after the file was uploaded"
        raise Refusal(
            f"This would leave times {where}. Check the dates and the sign: a fast clock is ahead by a "
            "positive number of seconds. If only part of the download is wrong, limit the correction to it."
        )
