"""Line up the stations of a tracking network's deployments with the study's."""

from apps.ingest.formats.records import Sheet
from apps.ingest.records.draft import Draft
from apps.ingest.records.river.matching import Spot, match_stations, position_of
from apps.ingest.records.river.names import Names, first_name, free_name
from apps.ingest.records.river.rivers import known_spots
from apps.studies.identifiers import split_receiver
from smoltweb.common.text import listed

FARTHEST_REDEPLOYMENT_KM = 1.0


def names_in_network(draft: Draft, sheet: Sheet) -> Names:
    """A station keeps any line that it has, so only new stations are placed, and no earlier year changes."""
    if not sheet.deployments or not (known := known_spots(draft)):
        return Names()
    rows = sorted(sheet.deployments, key=lambda row: row.values["start"])
    spots: dict[str, Spot] = {}
    for row in rows:
        name, at = row.values["station"], position_of(*(row.defaults.get("position") or (None, None)))
        spots[name] = Spot(
            name, row.defaults["line"], at or (spots[name].position if name in spots else None)
        )
    match = match_stations(list(spots.values()), known, Names())
    stations = {name: spot.name for name, spot in match.same.items()}
    stored = draft.study.deployments.values_list("receiver__serial", "start", "station__name")
    held = {(serial, start): station for serial, start, station in stored}
    for said in (row.values for row in rows):  # a sheet that has grown, or is corrected, keeps its stations
        station = held.get((split_receiver(said["receiver"]).serial, said["start"]), "")
        if said["station"] in (station, first_name(station)):
            stations[said["station"]] = station
    for name, km in match.far.items():
        if name not in stations and (km > FARTHEST_REDEPLOYMENT_KM or match.line_at(name)):
            stations[name] = free_name(name, {*draft.stations, *spots})
    placed = {spot.name for spot in known}
    new = {spot.line for spot in spots.values() if stations.get(spot.name, spot.name) not in placed}
    # A person may have taken one station out of its array, so a shared name alone does not join two lines.
    telling = new & ({spots[name].line for name in match.beside} | {spot.line for spot in known})
    pairs = {name: line for name, line in match.pairs.items() if name in telling}
    lines = dict(pairs)
    for name in sorted(new - pairs.keys()):
        is_anothers = not match.votes[name] and name in match.pairs.values()
        if is_anothers or (name in match.far_lines and stations.get(name, name) != name):
            lines[name] = free_name(name, {*draft.places, *match.votes})
    names = Names(lines, stations)
    if told := [f'"{name}" is "{other}"' for name, other in (*names.lines.items(), *names.stations.items())]:
        draft.warn(None, f"By their positions, in this study {listed(told, 10)}.")
    return names
