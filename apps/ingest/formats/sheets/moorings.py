"""Deployments from the tracking networks' tables."""

import re
from bisect import bisect_left
from collections import defaultdict
from datetime import UTC, datetime, timedelta

from apps.ingest.formats.records import Row, Sheet, note_day_ends
from apps.ingest.formats.sheets.cells import Cells
from apps.studies.identifiers import split_receiver
from apps.studies.rules import overlaps

_DAY = timedelta(days=1)
_LONGEST_DAY = timedelta(hours=25)  # when the clocks go back
_NEVER = datetime.max.replace(tzinfo=UTC)
_YES, _NO = {"y", "yes", "true", "recovered"}, {"n", "no", "false"}
_ADRIFT = {"f", "found", "moved", "caught"}
_LOST = {"l", "lost", "failed", *_ADRIFT}
_OTHER_INSTRUMENTS = r"ADCP|CTD|microcat|\b[BCF]-?POD|\bSBE|HOBO|minidot|soundtrap|^V[0-9]{1,2}[A-Z]{0,3}\b"


def leave_out_other_instruments(cells: Cells) -> None:
    cells.forget_unknown("receiver")
    cells.leave_out("model", cells.matches("model", _OTHER_INSTRUMENTS), "This is not an acoustic receiver")
    cells.leave_out("receiver", cells.raw("receiver").is_null(), "There is no receiver")
    cells.leave_out("station", cells.raw("station").is_null(), "There is no station")


def read_fates(cells: Cells) -> dict[str, list]:
    """What RECOVERED and DATA_DOWNLOADED say, for `apply_fates`."""
    fates = [set(re.findall(r"\w+", (cell or "").lower())) for cell in cells.raw("recovered")]
    known = "|".join(_YES | _NO | _LOST)
    unknown = cells.raw("recovered").is_not_null() & ~cells.matches("recovered", rf"^(\W*\b({known})\b)*\W*$")
    cells.flag("recovered", unknown, "Write y, n, lost, failed, found or moved.")
    return {"fate": fates, "no_data": cells.matches("downloaded", r"^(no?|false|failed)\b").to_list()}


def apply_fates(cells: Cells, rows: list[Row]) -> None:
    """Mark as lost each receiver that may not have listened, or whose data may not reach, to its end.

    Each row's `End` becomes a plain time.
    """
    undownloaded = []
    for row in rows:
        values = row.values
        fate, no_data = values.pop("fate", set()), values.pop("no_data", False)
        download, (end, is_of_day) = values.pop("download", None), values["end"] or (None, False)
        values.update(end=end, ends_with_day=is_of_day)
        if fate & _LOST:
            values["lost"] = True
        elif fate & _NO:
            values["end"] = None  # it was visited, and is still out
        elif end and (no_data or (download and download < end - _DAY * (2 if is_of_day else 1))):
            values["lost"] = True
            undownloaded.append(row)
        elif fate and end:
            values["lost"] = False
        if fate & _ADRIFT:
            if download and values["start"] < download < (end or _NEVER):
                values.update(end=download, ends_with_day=False)
            cells.warn(
                row,
                "The receiver left its station at an unknown time. The deployment ends at its download or "
                "its recovery, whichever was first. If it left sooner, correct the end.",
            )
    listens = "so it is marked lost, and counts as listening only up to its latest download."
    told = {row.number for row in undownloaded}
    lost = [row for row in rows if row.values.get("lost") and row.number not in told]
    cells.warn_once(lost, f"The receiver was not recovered as planned, {listens}")
    cells.warn_once(undownloaded, f"No download is recorded for the end of this deployment, {listens}")


def settle(cells: Cells, rows: list[Row], is_export: bool) -> Sheet:
    """A slip in a crew's own sheet is theirs to correct, and is refused. One in an export is cut out."""
    by_receiver = defaultdict(list)
    for row in note_day_ends(rows):
        values = row.values
        row.defaults.update({name: values.pop(name, None) for name in ("line", "model", "position")})
        is_empty = values["end"] == values["start"] and "ends_with_day" not in row.defaults
        if is_empty or (is_export and _end(row) <= values["start"]):
            cells.warn(row, "This deployment does not end after it starts, so the row was left out.")
        elif _end(row) <= values["start"]:
            cells.refuse(row, "The recovery is before the deployment. Correct one of the times.")
        else:
            by_receiver[split_receiver(values["receiver"]).serial].append(row)
    kept = []
    for each in by_receiver.values():
        kept += _apart(cells, _share_days(cells, _once(cells, each)), is_export)
    kept.sort(key=lambda row: row.number)
    left_out = {row.number for row in rows} - {row.number for row in kept}
    cells.table.drop(cells.table.rows.is_in(list(left_out)))
    if dates := sum("ends_with_day" in row.defaults for row in kept):
        cells.table.warn(
            f"{dates:,} deployments end on a date with no time of day, or at midnight. Each ends with that "
            "day, or when its receiver is next deployed."
        )
    for row in kept:
        if row.values["end"] is None:
            del row.values["end"]  # an older sheet does not open again what a newer one has closed
    return Sheet(deployments=kept, from_network=True)


def _end(row: Row) -> datetime:
    return row.values["end"] or _NEVER


def _once(cells: Cells, rows: list[Row]) -> list[Row]:
    """Each visit to a mooring may have a row of its own. The latest has the last word."""
    latest: dict[tuple, Row] = {}
    for row in sorted(rows, key=lambda row: (row.values["end"] or row.values["start"], "lost" in row.values)):
        key = row.values["station"], row.values["start"]
        if other := latest.get(key):
            cells.warn(
                other, f"Row {row.number} has the same receiver, station and start, and is used instead."
            )
            if _end(other) == _end(row) and other.values.get("lost"):
                row.values["lost"] = True
        latest[key] = row
    return list(latest.values())


def _share_days(cells: Cells, rows: list[Row]) -> list[Row]:
    """A deployment that ends with a day ends sooner if the receiver's next begins on that day."""
    by_start = sorted(rows, key=lambda row: (row.values["start"], _end(row)))
    starts, left_out = [row.values["start"] for row in by_start], set()
    for at, row in enumerate(by_start):
        if "ends_with_day" not in row.defaults:
            continue
        end = row.values["end"]
        following = bisect_left(starts, end - _LONGEST_DAY, at + 1)
        if following == len(starts) or starts[following] >= end:
            continue
        if starts[following] > starts[at]:
            row.values["end"] = starts[following]
        elif _end(other := by_start[following]) > end:
            cells.warn(
                row, f"Row {other.number} deploys this receiver on the same day, so this was left out."
            )
            left_out.add(row.number)
    return [row for row in rows if row.number not in left_out]


def _apart(cells: Cells, rows: list[Row], is_export: bool) -> list[Row]:
    """Cut out of both rows the time in which they put one receiver at two stations."""
    periods = {row.number: [row.values["start"], _end(row)] for row in rows}
    ordered = sorted(rows, key=_end)
    for earlier, later in overlaps((row.values["start"], row.values["end"], row) for row in ordered):
        since, until = later.values["start"], min(_end(earlier), _end(later))
        never_closed = _end(earlier) == _NEVER and earlier.values["start"] < since
        if never_closed or earlier.values["station"] == later.values["station"]:
            continue  # settled with the study's other deployments in view
        if not is_export and until - since > _DAY:
            continue
        for row in (earlier, later):
            period = periods[row.number]
            if row.values["start"] < since:
                period[1] = min(period[1], since)
            else:
                period[0] = max(period[0], until)
        cells.warn(
            later,
            f'This row has receiver {later.values["receiver"]} at "{later.values["station"]}" while row '
            f'{earlier.number} has it at "{earlier.values["station"]}". Both were cut short or left out, '
            f"so that nothing heard in the time that they share, from {since:%Y-%m-%d %H:%M} UTC, counts for "
            "either.",
        )
    for row in rows:
        start, end = periods[row.number]
        row.values.update(start=start, end=None if end == _NEVER else end)
    return [row for row in rows if row.values["start"] < _end(row)]
