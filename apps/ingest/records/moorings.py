"""What a tracking network's deployments say beyond our own sheet: where stations lie, and what has ended."""

from collections import defaultdict
from datetime import datetime
from itertools import pairwise

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.models import Deployment

Key = tuple[str, datetime]  # a receiver's serial and a start


def close_earlier(draft: Draft, deployments: dict[Key, Deployment], listed: dict[Key, Row]) -> None:
    """End a deployment at the receiver's next, if it has no end or both are at one station."""

    def source(key: Key) -> str:
        return f"row {listed[key].number}" if key in listed else "already in the study"

    for key, next_key in pairwise(sorted(deployments)):
        if key[0] != next_key[0] or not (row := listed.get(key) or listed.get(next_key)):
            continue
        earlier, later = deployments[key], deployments[next_key]
        overlaps = earlier.end is None or earlier.end > later.start
        if not overlaps:
            was_closed_here = earlier.pk and draft.before.get(earlier, {}).get("end") == later.start
            if was_closed_here and "lost" not in row.values:
                draft.change(earlier, lost=False)  # its true end has come in
            continue
        ended_by_a_later = earlier.lost and (key[0], earlier.end) in deployments
        if not earlier.end or (ended_by_a_later and key not in listed):
            draft.change(earlier, lost=True)
        elif earlier.station.name != later.station.name:
            continue
        elif later.end and later.end < earlier.end:
            draft.change(later, end=earlier.end, lost=later.lost or earlier.lost, heard_nothing=False)
        draft.change(earlier, end=later.start)
        message = (
            f'Receiver {key[0]} is deployed at "{later.station}" at {draft.study.local(later.start)} '
            f'({source(next_key)}), so its deployment at "{earlier.station}" ({source(key)}) ends then.'
        )
        if earlier.lost:
            message += " That one is marked lost, and counts as listening only up to its latest download."
        draft.warn(row, message)


def place_stations(draft: Draft, deployments: dict[Key, Deployment], listed: dict[Key, Row]) -> None:
    """A station lies where its latest deployment does. It keeps any line that it has."""
    keys_at = defaultdict(list)
    for key in sorted(deployments, key=lambda key: (key[1], key[0]), reverse=True):
        keys_at[deployments[key].station.name].append(key)
    elsewhere = []
    for name, keys in keys_at.items():
        if not (rows := [listed[key] for key in keys if key in listed]):
            continue
        station, line = draft.stations[name], rows[0].defaults["line"]
        if station.line is None:
            draft.change(station, line=draft.place(line, is_line=True))
        elif line not in (station.line.name, name):
            elsewhere.append(f'"{name}" on "{station.line}"')
        placed = next((row for row in rows if None not in row.defaults["position"]), None)
        if placed and (station.latitude is None or listed.get(keys[0]) is placed):
            latitude, longitude = placed.defaults["position"]
            draft.change(station, latitude=latitude, longitude=longitude)
        draft.is_valid(placed or rows[0], station)
    if elsewhere:
        draft.warn(
            None,
            f"{len(elsewhere):,} stations stay on the line that the study has them on, not this sheet's "
            f"array: {', '.join(elsewhere[:5])}. If one is another station of the same name, rename it.",
        )
