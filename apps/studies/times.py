"""Times as they are typed into the admin or sent to the API."""

import re
from datetime import UTC, datetime, timedelta, tzinfo

from django.core.exceptions import ValidationError

FIRST_YEAR, LAST_YEAR = 1900, 2200

# Narrower than fromisoformat(), which would read "2014-05-02+01:00" as one in the morning.
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII)


def validate_year(year: int) -> None:
    if not FIRST_YEAR <= year <= LAST_YEAR:
        raise ValidationError(f"Give a year from {FIRST_YEAR} to {LAST_YEAR}, with all four digits.")


def read_time(text: str, zone: tzinfo) -> datetime:
    """The moment in UTC. A time with no offset is in the zone, and must happen there exactly once."""
    text = text.strip()
    try:
        if not _ISO_TIME.fullmatch(text):
            raise ValueError(text)
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValidationError(
            "This is not a time. Write it as 2014-05-02 13:30, or with an offset as 2014-05-02 13:30+01:00."
        ) from None
    validate_year(time.year)
    if time.tzinfo is None:
        time = time.replace(tzinfo=zone)
        if ":" in text and _clocks_change_at(time):  # a date has one first moment, even then
            first, second = (time.replace(fold=fold).isoformat(" ") for fold in (0, 1))
            raise ValidationError(
                f"{text} is repeated or skipped in {zone}, because the clocks change. "
                f"Give its offset: {first} or {second}."
            )
    return time.astimezone(UTC)


def read_end(text: str, zone: tzinfo) -> datetime:
    """As `read_time`, but a period that ends on a date alone ends with that day."""
    time = read_time(text, zone)
    return time if ":" in text else end_of_day(time, zone)


def end_of_day(time: datetime, zone: tzinfo) -> datetime:
    following = time.astimezone(zone).date() + timedelta(days=1)
    return datetime.combine(following, datetime.min.time(), zone).astimezone(UTC)


def states_zone(text: str) -> bool:
    return bool(re.search(r":.*[Z+-]", text))


def write_time(time: datetime, zone: tzinfo) -> str:
    """Text that `read_time` reads as the same moment: local, with an offset only where it needs one."""
    local = time.astimezone(zone)
    return (local if _clocks_change_at(local) else local.replace(tzinfo=None)).isoformat(" ")


def zoned(time: datetime, zone: tzinfo) -> str:
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M %Z}"


def _clocks_change_at(local: datetime) -> bool:
    return local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
