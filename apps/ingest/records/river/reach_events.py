"""Dated events. A reach, a kind and a first year name one."""

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft, given
from apps.ingest.records.river.network import Reaches, ends_of, refuse_loops, stored_reaches
from apps.studies.models import Reach, ReachEvent


def draft_reach_events(draft: Draft, rows: list[Row]) -> None:
    reaches = stored_reaches(draft)
    ends = {reach.pk: key for key, reach in reaches.items()}
    events = {(ends[each.reach_id], each.kind, each.first_year): each for each in draft.stored(ReachEvent)}
    eventful = {key[0] for key in events}
    is_drawn = any(key not in eventful or reach.km is not None for key, reach in reaches.items())
    made: dict[tuple[str, str], Row] = {}
    listed = set()
    for row in draft.distinct(rows, _key, "first_year", "event"):
        if ends_of(row) not in reaches:
            if is_drawn:  # to add the reach would turn a slip into a fork
                draft.refuse(row, "to", _no_such_reach(row, reaches))
                continue
            reaches[ends_of(row)], made[ends_of(row)] = _stand_in(draft, row), row
        values = given(row, "kind", "first_year", "last_year", "note")
        event = draft.put(events, _key(row), ReachEvent, reach=reaches[ends_of(row)], **values)
        draft.check(row, event, kind="event")
        listed.add(_key(row))
    refuse_loops(draft, [(start, end) for start, end in reaches if start != end], made)
    for (start, end), kind, year in sorted(events.keys() - listed):
        if any(each[:2] == ((start, end), kind) for each in listed):
            draft.warn(
                None,
                f'The study also has a {kind} from {year} between "{start}" and "{end}", which this '
                "file does not list. Both count, unless that one has been removed since.",
            )


def _key(row: Row) -> tuple[tuple[str, str], str, int]:
    return ends_of(row), row.values["kind"], row.values["first_year"]


def _stand_in(draft: Draft, row: Row) -> Reach:
    start, end = ends_of(row)
    reach = draft.add(Reach, start=draft.place(start), end=draft.place(end, is_line=True))
    draft.is_valid(row, reach, start="from", end="to")
    draft.warn(row, f'The reach from "{start}" to "{end}" must be in the reaches sheet too, spelt alike.')
    return reach


def _no_such_reach(row: Row, reaches: Reaches) -> str:
    start, end = ends_of(row)
    near = [f'"{a}" to "{b}"' for a, b in reaches if {a, b} & {start, end}]
    return (
        f'The study has no reach from "{start}" to "{end}". '
        + (f"It has {', '.join(near)}. " if near else "")
        + "Name one reach in each row, or load the reach first."
    )
