"""Stations, release sites and reaches."""

from collections.abc import Collection
from itertools import pairwise

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import CovariateNames, Draft, given
from apps.studies.models import Place, Reach, ReachEvent, Station
from apps.studies.models.network import ReachType
from apps.studies.rules import find_loop

NO_TYPE = (
    "This is no reach type. Write free-flowing, head pond or dam, or leave it empty. "
    "To keep your own words as a covariate, give the column another name, such as reach_kind."
)

Reaches = dict[tuple[str, str], Reach]


def draft_stations(draft: Draft, rows: list[Row]) -> None:
    for row in draft.distinct(rows, lambda row: row.values["station"], "station", "station"):
        line = draft.place(row.values["line"], is_line=True)
        draft.check(
            row, draft.station(row.values["station"], line=line, **given(row, "latitude", "longitude"))
        )


def drop_emptied_lines(draft: Draft, names: Collection[str]) -> None:
    """Lines that have lost their last station. One stays if a reach, a release or anything else needs it."""
    places = {draft.places[name].pk: draft.places[name] for name in names}
    for relation in Place._meta.related_objects if places else ():
        if relation.related_model is not Station:
            field = relation.field.name
            users = relation.field.model._base_manager.filter(**{f"{field}__in": list(places)})
            for key in users.order_by().values_list(field, flat=True).distinct():
                del places[key]
    draft.removed += [place for place in places.values() if not place.is_release_site]


def draft_release_sites(draft: Draft, rows: list[Row]) -> None:
    for row in draft.distinct(rows, lambda row: row.values["station"], "station", "release site"):
        position = given(row, "latitude", "longitude")
        draft.check(row, draft.place(row.values["station"], is_release_site=True, **position))


def stored_reaches(draft: Draft) -> Reaches:
    """By the names that their ends have in the draft."""
    places, reaches = {place.pk: place for place in draft.places.values()}, draft.stored(Reach)
    for reach in reaches:
        reach.start, reach.end = places[reach.start_id], places[reach.end_id]
    return {(reach.start.name, reach.end.name): reach for reach in reaches}


def put_reaches(draft: Draft, rows: list[Row], reaches: Reaches) -> None:
    names = CovariateNames(reaches.values())
    listed: dict[tuple[str, str], Row] = {}
    for row in draft.distinct(rows, ends_of, "to", "reach"):
        start, end = key = ends_of(row)
        values = {
            "start": draft.place(start),
            "end": draft.place(end, is_line=True),
            "covariates": names.merged(reaches.get(key), row),
            **given(row, "km", "zone", "reach_type"),
        }
        # Refused here and not by the reader, so that undo can still read a sheet that 0.2.0 took.
        if values.get("reach_type", "") not in ("", *ReachType.values):
            draft.refuse(row, "reach_type", NO_TYPE)
            del values["reach_type"]
        draft.check(row, draft.put(reaches, key, Reach, **values), start="from", end="to")
        listed[key] = row
    refuse_loops(draft, [(start, end) for start, end in reaches if start != end], listed)

    starts = {start for start, _ in listed}
    for start, end in reaches:
        if start in starts and (start, end) not in listed:
            draft.warn(
                None,
                f'The study also has a reach from "{start}" to "{end}", which this file does not list, so '
                "the river forks there. If that reach is out of date, remove it.",
            )
    _warn_of_early_events(draft, reaches, listed)


def _warn_of_early_events(draft: Draft, reaches: Reaches, listed: dict[tuple[str, str], Row]) -> None:
    """An events sheet that came first has made its reaches, perhaps misspelt, and out of their order."""
    eventful = {event.reach_id for event in draft.stored(ReachEvent)}
    for (start, end), reach in reaches.items():
        if reach.pk not in eventful:
            continue
        if (start, end) not in listed and reach.km is None:
            draft.warn(
                None,
                f'An event is on a reach from "{start}" to "{end}", which this file does not list. If the '
                "events sheet misspelt it, undo that upload, correct it and load it again.",
            )
        first = next((ends for ends in listed if ends[0] == start), None)
        if first and (start, end) in listed and reaches[first].pk is None:
            draft.warn(
                listed[first],
                f'The study already has the reach to "{end}", so that stays the reference route. For this '
                "one to be, undo this upload and that of the events, and load the reaches first.",
            )


def ends_of(row: Row) -> tuple[str, str]:
    return row.values["from"], row.values["to"]


def refuse_loops(draft: Draft, network: list[tuple[str, str]], listed: dict[tuple[str, str], Row]) -> None:
    while loop := find_loop(network):
        in_file = sorted(
            (pair for pair in pairwise(loop) if pair in listed), key=lambda pair: listed[pair].number
        )
        network.remove(in_file[-1] if in_file else (loop[0], loop[1]))
        if in_file:
            others = [f"row {listed[pair].number}" for pair in in_file[:-1]]
            if len(in_file) < len(loop) - 1:
                others.append("the study's reaches")
            draft.refuse(
                listed[in_file[-1]],
                "to",
                f"With {' and '.join(others)}, this makes a loop: {' to '.join(loop)}. "
                "Reaches run downstream only, so turn one round or delete it.",
            )
