"""The design: the river, the releases, and the lines with their receivers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from statistics import median

from apps.reports.report.document import Block
from apps.reports.report.drawing import drawing
from apps.studies.models import Study
from apps.survival.results.document import Row, Table, Words, number, table
from apps.tracks.passages.histories import Snapshot
from apps.tracks.rules.histories.tally import released_fish
from apps.tracks.rules.records import FishHistory, ReachRecord
from smoltweb.common.text import counted, listed, natural
from smoltweb.drawing.river_drawing import REACH_TYPES, Reach, RiverDrawing


def design(study: Study, snapshot: Snapshot) -> Iterator[Block]:
    histories, fish = snapshot.histories, released_fish(snapshot.histories)
    sites = sorted({each.release_site for each in fish}, key=natural)
    yield Words(_overview(study, snapshot, fish, sites))
    if histories.reaches:
        reaches = [Reach(each.start, each.end, each.km, _type(each)) for each in histories.reaches]
        caption = "The river, flowing down the page. It is not to scale."
        yield drawing("river", caption, RiverDrawing(reaches, sites).figure(), study.simulated)
    yield table("Reaches", map(_reach, histories.reaches), is_detail=True)
    yield _releases(study, fish)
    yield _lines(study, snapshot)


def _overview(study: Study, snapshot: Snapshot, fish: list[FishHistory], sites: list[str]) -> str:
    released = "No fish has been recorded yet."
    if fish:
        years = sorted({str(each.covariates["year"]) for each in fish}, key=natural)
        rivers = sorted({str(each.covariates["river"]) for each in fish}, key=natural)
        when = listed(years) if len(years) < 3 else f"{len(years)} years from {years[0]} to {years[-1]}"
        released = (
            f"{counted(len(fish), 'tagged fish was', 'tagged fish were')} released in {when}, at "
            f"{counted(len(sites), 'site')} on {counted(len(rivers), 'river')} ({listed(rivers)})."
        )
    deployments = snapshot.fieldwork.deployments
    return (
        f"{released} The study has {counted(len(snapshot.histories.lines), 'line')} and "
        f"{counted(len(snapshot.histories.reaches), 'reach', 'reaches')}, with "
        f"{counted(len({each.receiver for each in deployments}), 'receiver')} deployed at "
        f"{counted(len({each.station for each in deployments}), 'station')}. "
        f"Dates and times are in {study.timezone}."
    )


def _type(reach: ReachRecord) -> str:
    return str(reach.covariates.get("reach_type", ""))


def _reach(reach: ReachRecord) -> Row:
    events = (
        f"{each.name.replace('_', ' ')} from {each.first_year}"
        + (f" to {each.last_year}" if each.last_year else "")
        for each in reach.events
    )
    return {
        "Reach": f"{reach.start} to {reach.end}",
        "km": number(reach.km, ".4g"),
        "Zone": reach.zone,
        "Type": REACH_TYPES.get(_type(reach), _type(reach)),
        "Events": "; ".join(events),
    }


def _dates(study: Study, times: list[datetime]) -> str:
    days = (f"{time.astimezone(study.zone):%Y-%m-%d}" for time in (min(times), max(times)))
    return " to ".join(dict.fromkeys(days))


def _releases(study: Study, fish: list[FishHistory]) -> Table:
    cohorts = defaultdict(list)
    for each in fish:
        cohorts[str(each.covariates["river"]), str(each.covariates["year"]), each.release_site].append(each)
    rows: list[Row] = []
    for key in sorted(cohorts, key=lambda key: [*map(natural, key)]):
        own = cohorts[key]
        lengths = [
            float(each.covariates["fork_length_mm"]) for each in own if "fork_length_mm" in each.covariates
        ]
        length = f"{median(lengths):.0f} ({min(lengths):.0f}–{max(lengths):.0f})" if lengths else ""
        rows.append(
            {
                **dict(zip(("River", "Year", "Release site"), key, strict=True)),
                "Released": _dates(study, [each.release_time for each in own]),
                "Fish": len(own),
                "Fork length, mm: median (range)": number(length),
            }
        )
    return table("Releases", rows)


def _lines(study: Study, snapshot: Snapshot) -> Table:
    rows: list[Row] = []
    for line in snapshot.histories.lines:
        own = [each for each in snapshot.fieldwork.deployments if each.line == line]
        heard = [time for each in own if each.listened_until for time in (each.start, each.listened_until)]
        rows.append(
            {
                "Line": line,
                "Stations": len({each.station for each in own}),
                "Receivers": len({each.receiver for each in own}),
                "Deployments": len(own),
                "Lost": sum(each.lost for each in own),
                "First and last listened": _dates(study, heard) if heard else "never",
            }
        )
    return table("Lines and their receivers", rows)
