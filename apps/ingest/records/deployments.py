"""Deployments. A receiver and a start name one."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft, given
from apps.ingest.records.moorings import Key, close_earlier, place_stations
from apps.studies.identifiers import split_receiver
from apps.studies.models import Deployment
from apps.studies.rules import overlaps


def draft_deployments(draft: Draft, rows: list[Row]) -> None:
    stored = draft.stored(Deployment, "receiver", "station")
    deployments = {(each.receiver.serial, each.start): each for each in stored}
    rows = [_with_receiver(draft, row) for row in rows]
    rows = list(draft.distinct(rows, _key, "start", "receiver and start"))
    _follow_corrected_starts(deployments, rows)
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
    unnamed: dict[tuple, Key] = {
        (key[0], each.station.name, each.end): key
        for key, each in deployments.items()
        if each.end and key not in named
    }
    for row in rows:
        key = _key(row)
        if key not in deployments and (
            old := unnamed.pop((key[0], row.values["station"], row.values.get("end")), None)
        ):
            deployments[key] = deployments.pop(old)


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
