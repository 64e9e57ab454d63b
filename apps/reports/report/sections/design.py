"""The design: the river, the releases, and the lines with their receivers."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from statistics import median

from apps.reports.report.document import Block, Listing, Words
from apps.reports.report.drawing import drawing
from apps.studies.models import Study
from apps.survival.results.ml_tables import table
from apps.survival.results.tables import Row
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
    columns = {
        "reach": ("Reach", ""),
        "km": ("km", ".4g"),
        "zone": ("Zone", ""),
        "type": ("Type", ""),
        "events": ("Events", ""),
    }
    yield Listing("Reaches", table([*map(_reach, histories.reaches)], columns), is_detail=True)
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
        "reach": f"{reach.start} to {reach.end}",
        "km": reach.km,
        "zone": reach.zone,
        "type": REACH_TYPES.get(_type(reach), _type(reach)),
        "events": "; ".join(events),
    }


def _dates(study: Study, times: list[datetime]) -> str:
    days = (f"{time.astimezone(study.zone):%Y-%m-%d}" for time in (min(times), max(times)))
    return " to ".join(dict.fromkeys(days))


def _releases(study: Study, fish: list[FishHistory]) -> Listing:
    cohorts = defaultdict(list)
    for each in fish:
        cohorts[str(each.covariates["river"]), str(each.covariates["year"]), each.release_site].append(each)
    rows = []
    for key in sorted(cohorts, key=lambda key: [*map(natural, key)]):
        own = cohorts[key]
        lengths = [
            float(each.covariates["fork_length_mm"]) for each in own if "fork_length_mm" in each.covariates
        ]
        rows.append(
            dict(zip(("river", "year", "site"), key, strict=True))
            | {
                "dates": _dates(study, [each.release_time for each in own]),
                "fish": len(own),
                "length": f"{median(lengths):.0f} ({min(lengths):.0f}–{max(lengths):.0f})" if lengths else "",
            }
        )
    columns = {
        "river": ("River", ""),
        "year": ("Year", ""),
        "site": ("Release site", ""),
        "dates": ("Released", ""),
        "fish": ("Fish", ",d"),
        "length": ("Fork length, mm: median (range)", "s"),
    }
    return Listing("Releases", table(rows, columns))


def _lines(study: Study, snapshot: Snapshot) -> Listing:
    rows = []
    for line in snapshot.histories.lines:
        own = [each for each in snapshot.fieldwork.deployments if each.line == line]
        heard = [time for each in own if each.listened_until for time in (each.start, each.listened_until)]
        rows.append(
            {
                "line": line,
                "stations": len({each.station for each in own}),
                "receivers": len({each.receiver for each in own}),
                "deployments": len(own),
                "lost": sum(each.lost for each in own),
                "span": _dates(study, heard) if heard else "never",
            }
        )
    counts = {name: (name.capitalize(), ",d") for name in ("stations", "receivers", "deployments", "lost")}
    columns = {"line": ("Line", ""), **counts, "span": ("First and last listened", "")}
    return Listing("Lines and their receivers", table(rows, columns))
