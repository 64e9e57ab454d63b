"""Parse the ways in which people and programs write a time.

A column has many times and few spellings, so the running digits are taken out of each time, and Python
reads only the rest.
"""

import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import polars as pl

# Not from `calendar`, whose names follow the host's locale.
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_OFFSET = r"(?:utc|gmt|z)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?)?"
_TIME = re.compile(
    r"(?P<date>.+?)(?:t|,? |_| at )(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>.*)",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)(\d\d)(\D.*)?)?", re.ASCII)
_SERIAL_DAY_ZERO = datetime(1899, 12, 30, tzinfo=UTC)
_HOW = "Write it as 2018-04-25 12:53:00."


class BadTime(ValueError):
    """The message is for the user."""


class Written(NamedTuple):
    """A time whose date may depend on the order of day and month. A date is None where it is impossible."""

    dmy: date | None
    mdy: date | None
    clock: timedelta | None = None
    has_seconds: bool = False
    offset: timedelta | None = None
    year_unclear: bool = False  # 18-04-25


def read_offset(text: str) -> timedelta | None:
    """`UTC`, `Z`, `+01:00`, `UTC-5`. None for anything else."""
    text = text.strip().lower().replace("−", "-")
    if not text or not (match := re.fullmatch(_OFFSET, text, re.ASCII)) or int(match["hours"] or 0) > 14:
        return None
    offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
    return -offset if match["sign"] == "-" else offset


def read_written(text: str) -> Written:
    text = " ".join(text.lower().split())
    if len(text) > 60:
        raise BadTime(f"This is not a date and time. {_HOW}")
    if re.fullmatch(r"\d\d?:\d\d([.,]\d+|:\d\d)?|00?-jan-00.*|#+", text):
        raise BadTime(
            "The date is missing, as when a spreadsheet has saved only part of a time, and it cannot be "
            "recovered. Export the file again, and load it without saving it from a spreadsheet."
        )
    if re.fullmatch(r"[2-7]\d{4}([.,]\d+)?", text, re.ASCII):
        return _from_day_serial(text.replace(",", "."))
    if re.fullmatch(r"1\d{9}(\.\d+)?", text, re.ASCII):
        fraction = timedelta(microseconds=int(text[11:17].ljust(6, "0")))
        time = datetime.fromtimestamp(int(text[:10]), UTC) + fraction
        return _from_datetime(time)._replace(offset=timedelta())
    if parts := _COMPACT.fullmatch(text):
        clock = f" {parts[4]}:{parts[5]}:{parts[6]}{parts[7] or ''}" if parts[4] else ""
        text = f"{parts[1]}-{parts[2]}-{parts[3]}{clock}"
    if not (match := _TIME.fullmatch(text)):
        return _read_date(text)
    offset = read_offset(match["zone"])
    if match["zone"] and offset is None:
        raise BadTime("What follows the time is not a known offset. Write one such as +01:00, or Z for UTC.")
    return _read_date(match["date"])._replace(
        clock=_clock(match), has_seconds=bool(match["s"]), offset=offset
    )


def _clock(match: re.Match[str]) -> timedelta:
    hour, minute, second = int(match["h"]), int(match["m"]), int(match["s"] or 0)
    end_of_day = (hour, minute, second) == (24, 0, 0) and not match["half"]
    if not end_of_day and (hour > (12 if match["half"] else 23) or minute > 59 or second > 59):
        raise BadTime(f"There is no such time of day. {_HOW}")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    microseconds = int((match["fraction"] or "").ljust(6, "0")[:6])
    return timedelta(hours=hour, minutes=minute, seconds=second, microseconds=microseconds)


def _read_date(text: str) -> Written:
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(st|nd|rd|th)\b", "", text)
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    shape = "".join(
        "M" if part in _MONTHS else {1: "n", 2: "n", 4: "Y"}.get(len(part), "?") if part.isdigit() else "?"
        for part in parts
    )
    orders = {"Ynn": "ymd", "YMn": "ymd", "nMY": "dmy", "nMn": "dmy", "MnY": "mdy", "Mnn": "mdy"}
    if re.search(r"[^0-9a-z ,./-]", text) or shape not in (*orders, "nnY", "nnn"):
        raise BadTime(f"This is not a date and time. {_HOW}")
    written = Written(
        dmy=_date(parts, orders.get(shape, "dmy")),
        mdy=_date(parts, orders.get(shape, "mdy")),
        year_unclear=shape == "nnn" and "-" in text,
    )
    if not (written.dmy or written.mdy):
        raise BadTime(f"There is no such date. {_HOW}")
    return written


def _date(parts: list[str], order: str) -> date | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    full_year = int(year) if len(year) != 2 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return (
            date(full_year, _MONTHS.get(month) or int(month), int(day)) if 1900 <= full_year < 2200 else None
        )
    except ValueError:
        return None


def _from_day_serial(text: str) -> Written:
    """A spreadsheet's count of days. It is taken to the second unless its digits say more."""
    seconds = float(text) * 86400
    precision = max(86400 / 10 ** len(text.partition(".")[2]), 0.001)
    seconds = round(seconds) if abs(seconds - round(seconds)) <= precision else round(seconds * 1000) / 1000
    written = _from_datetime(_SERIAL_DAY_ZERO + timedelta(milliseconds=round(seconds * 1000)))
    return written if "." in text else written._replace(clock=None, has_seconds=False)


def _from_datetime(time: datetime) -> Written:
    midnight = time.replace(hour=0, minute=0, second=0, microsecond=0)
    return Written(time.date(), time.date(), time - midnight, has_seconds=True)


_SECOND, _DAY = 1_000_000, 86_400_000_000
_COMPACT_TEMPLATE = r"^([0-9]{4})([0-9]{2})([0-9]{2})[Tt _]?([0-9]{2})([0-9]{2})([0-9]{2})([^0-9].*)?$"
_CLOCK = (
    r"^(?P<date>[^:]{6,24}[Tt _])(?P<h>[01]?[0-9]|2[0-3]):(?P<m>[0-5][0-9])"
    r"(?::(?P<s>[0-5][0-9])(?:[.,](?P<fraction>[0-9]{1,9}))?)?(?P<rest>[^0-9:.,].{0,15})?$"
)
_SERIAL = r"^[2-7][0-9]{4}[.,][0-9]{1,20}$"
_UNIX = r"^1[0-9]{9}(\.[0-9]{1,9})?$"


def templates_of(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Each cell with any running digits zeroed, and the microseconds that they add to its time."""
    frame = pl.DataFrame({"template": cells}).with_columns(more=pl.lit(0, pl.Int64))
    if cells.count() == 0:
        return frame["template"], frame["more"]
    if cells.str.contains(_COMPACT_TEMPLATE).any():
        cells = cells.str.replace(_COMPACT_TEMPLATE, "${1}-${2}-${3} ${4}:${5}:${6}${7}")
    for pattern, split in [(_CLOCK, _by_clock), (_SERIAL, _by_serial), (_UNIX, _by_unix_seconds)]:
        if (fits := cells.str.contains(pattern).fill_null(False)).any():
            parts = split(cells if fits.all() else cells.set(~fits, None))
            frame = pl.DataFrame([parts[name].zip_with(fits, frame[name]) for name in frame.columns])
    return frame["template"], frame["more"]


def microseconds(fraction: pl.Expr) -> pl.Expr:
    return fraction.str.pad_end(6, "0").str.head(6).cast(pl.Int64).fill_null(0)


def _by_clock(cells: pl.Series) -> pl.DataFrame:
    hour, minute, second = (pl.col(name).cast(pl.Int64).fill_null(0) for name in "hms")
    # The hours that am and pm treat alike.
    first_hour = pl.when(hour % 12 == 0).then(hour).otherwise(hour // 12 * 12 + 1)
    zeros = pl.when(pl.col("s").is_null()).then(pl.lit(":00")).otherwise(pl.lit(":00:00"))
    return (
        cells.str.extract_groups(_CLOCK)
        .struct.unnest()
        .select(
            template=pl.concat_str("date", first_hour, zeros, pl.col("rest").fill_null("")),
            more=(((hour - first_hour) * 60 + minute) * 60 + second) * _SECOND
            + microseconds(pl.col("fraction")),
        )
    )


def _by_serial(cells: pl.Series) -> pl.DataFrame:
    """As `spellings` rounds them: to the second, unless the digits say more."""
    text = pl.first()
    seconds = text.str.replace(",", ".", literal=True).cast(pl.Float64) * 86400
    precision = (86400 / pl.lit(10.0).pow(text.str.len_bytes() - 6)).clip(0.001)
    is_whole = (seconds - seconds.round()).abs() <= precision
    milliseconds = pl.when(is_whole).then(seconds.round() * 1000).otherwise((seconds * 1000).round())
    return cells.to_frame().select(
        template=pl.lit("40000.0"), more=milliseconds.cast(pl.Int64) * 1000 - 40_000 * _DAY
    )


def _by_unix_seconds(cells: pl.Series) -> pl.DataFrame:
    text = pl.first()
    more = text.str.slice(1, 9).cast(pl.Int64) * _SECOND + microseconds(text.str.slice(11))
    return cells.to_frame().select(template=pl.lit("1000000000"), more=more)
