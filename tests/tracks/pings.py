"""Made-up detections, screened with no database. A ping is (line, minutes[, receiver[, code]])."""

import polars as pl

from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.screening.visits import find_visits
from apps.tracks.rules.tracks import Visit
from smoltweb.common.times import to_microseconds
from tests.tracks.fieldwork import day, fish

HOUR, DAY = 60, 1440
RIVER = [ReachRecord("Top", "A", 6), ReachRecord("A", "B", 6), ReachRecord("B", "C", 6)]  # 20 minutes each
COLUMNS = {
    "fish": pl.String,
    "line": pl.String,
    "time_us": pl.Int64,
    "receiver": pl.String,
    "code": pl.Int64,
    "is_predation": pl.Boolean,
}


def at(minutes):
    return to_microseconds(day(0)) + round(minutes * 60e6)


def row(fish_id, line, minutes, receiver=0, code=0):
    """Code 9 is a predation sensor's."""
    return fish_id, line, at(minutes), f"{line}{receiver}", code, code == 9


def visits_of(pings_by_fish, **thresholds):
    rows = [row(fish_id, *ping) for fish_id, pings in pings_by_fish.items() for ping in pings]
    visits = {fish_id: [] for fish_id in pings_by_fish}
    for fish_id, *facts in find_visits(
        pl.DataFrame(rows, COLUMNS, orient="row"), Thresholds(**thresholds)
    ).rows():
        visits[fish_id].append(Visit(*facts))
    return visits


def track(
    pings, own=None, others=(), decisions=(), reaches=RIVER, positions=None, cut_eaten=True, **thresholds
):
    """`others` are the pings of other fish."""
    pings_by_fish = {"f1": pings, **{f"other{n}": each for n, each in enumerate(others)}}
    released = [own or fish(), *map(fish, list(pings_by_fish)[1:])]
    fieldwork = Fieldwork([each.end for each in reaches], reaches, released, [], positions=positions or {})
    visits = visits_of(pings_by_fish, **thresholds)
    screen = Screen(fieldwork, Thresholds(**thresholds), visits, cut_eaten)
    return screen.track(released[0], visits["f1"], decisions)


def statuses(pings, **more):
    return [f"{visit.line} {visit.status}" for visit in track(pings, **more).visits]


def twice(line, minutes):
    return [(line, minutes), (line, minutes + 1)]
