"""Deployments. A receiver and a start name one."""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from itertools import pairwise

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft, given
from apps.ingest.records.moorings import Key, close_earlier, place_stations
from apps.ingest.versions.mended_deployments import follow_mended_rows
from apps.studies.identifiers import split_receiver
from apps.studies.models import Deployment
from apps.studies.rules import overlaps

LONGEST_DAY = timedelta(hours=25)


def draft_deployments(draft: Draft, rows: list[Row]) -> None:
    stored = draft.stored(Deployment, "receiver", "station")
    deployments = {(each.receiver.serial, each.start): each for each in stored}
    rows = [_with_receiver(draft, row) for row in rows]
    rows = list(draft.distinct(rows, _key, "start", "receiver and start"))
    _follow_corrected_starts(deployments, rows)
    follow_mended_rows(draft, deployments, {_key(row): row for row in rows})
    listed: dict[Key, Row] = {}
    for row in rows:
        values = {
            "receiver": draft.receivers[row.values["receiver"]],
            "station": draft.station(row.values["station"]),
            **given(row, "start", "end", "lost", "heard_nothing", "listened"),
        }
        if draft.check(row, draft.put(deployments, _key(row), Deployment, **values), heard_nothing="end"):
            listed[_key(row)] = row
        else:
            del deployments[_key(row)]
    _end_days_at_next_starts(draft, deployments, listed)
    if draft.from_network:
        close_earlier(draft, deployments, listed)
        place_stations(draft, deployments, listed)
    _refuse_overlaps(draft, deployments, listed)


def draft_receivers(draft: Draft, rows: list[Row]) -> None:
    for row in rows:
        serial, model = split_receiver(row.values["receiver"])
        draft.check(row, draft.receiver(serial, model or row.values["model"] or ""))


def _with_receiver(draft: Draft, row: Row) -> Row:
    """The row with the serial that the study has for its receiver."""
    receiver = draft.receiver(*split_receiver(row.values["receiver"]))
    model = row.defaults.get("model")
    if model and not receiver.model.lower().startswith(model.lower()):  # VR3-UWM says more than VR3
        draft.change(receiver, model=model)
    return replace(row, values=row.values | {"receiver": receiver.serial})


def _key(row: Row) -> Key:
    return row.values["receiver"], row.values["start"]


def _follow_corrected_starts(deployments: dict[Key, Deployment], rows: list[Row]) -> None:
    """A row with a stored deployment's receiver, station and end is that deployment, with a new start."""
    named = set(map(_key, rows))
    unnamed: dict[tuple[str, str], dict[datetime, Key]] = defaultdict(dict)
    for key, each in deployments.items():
        if each.end and key not in named:
            unnamed[key[0], each.station.name][each.end] = key
    for row in rows:
        key, end = _key(row), row.values.get("end")
        if key in deployments or not end:
            continue
        ends = unnamed[key[0], row.values["station"]]
        # A stored end may have been cut back within its day, or stored by 0.2.0 as that day's start.
        slack = LONGEST_DAY if row.defaults.get("ends_with_day") else timedelta()
        if same := [each for each in ends if end - slack <= each <= end and each > key[1]]:
            deployments[key] = deployments.pop(ends.pop(max(same)))


def _end_days_at_next_starts(
    draft: Draft, deployments: dict[Key, Deployment], listed: dict[Key, Row]
) -> None:
    """A deployment that ends on a bare date ends with that day, or at the receiver's next deployment."""
    for key, next_key in pairwise(sorted(deployments)):
        earlier, start = deployments[key], next_key[1]
        if key[0] != next_key[0] or not earlier.end or not start < earlier.end <= start + LONGEST_DAY:
            continue
        if key in listed and "end" in listed[key].values:
            if listed[key].defaults.get("ends_with_day"):
                draft.change(earlier, end=start)
        elif next_key in listed and _ended_with_its_day(draft, earlier):
            draft.change(earlier, end=start)
            draft.warn(
                listed[next_key],
                f'Receiver {key[0]} is deployed again on its last day at "{earlier.station}", '
                f"so that one ends at {draft.study.local(start)}.",
            )


def _ended_with_its_day(draft: Draft, deployment: Deployment) -> bool:
    """No record says that its end was a bare date, but a midnight is hardly ever anything else."""
    assert deployment.end
    return any(deployment.end.astimezone(zone).time() == time() for zone in (draft.study.zone, UTC))


def _refuse_overlaps(draft: Draft, deployments: dict[Key, Deployment], listed: dict[Key, Row]) -> None:
    by_receiver: dict[str, list[tuple[datetime, datetime | None, Key]]] = defaultdict(list)
    for key, each in deployments.items():
        by_receiver[key[0]].append((each.start, each.end, key))
    local, told = draft.study.local, set()
    for serial, periods in by_receiver.items():
        for earlier, later in overlaps(periods):
            key, other_key = (later, earlier) if later in listed else (earlier, later)
            if key not in listed or key in told:
                continue
            told.add(key)
            this, other = deployments[key], deployments[other_key]
            source = f"row {listed[other_key].number}" if other_key in listed else "the study already"
            until = f"until {local(other.end)}" if other.end else "with no end"
            remedy = "If it was moved, end the earlier deployment first."
            if other_key not in listed and other.station.name == this.station.name:
                remedy += " If this is that deployment with a new start, correct it under Records."
            draft.refuse(
                listed[key],
                "start",
                f'Receiver {serial} is at "{this.station}" from {local(this.start)}, but {source} has it at '
                f'"{other.station}" from {local(other.start)} {until}. {remedy}',
            )
