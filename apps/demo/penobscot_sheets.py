"""The Penobscot-like study as the product's own sheets."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from apps.demo.penobscot import Penobscot, Smolt
from apps.demo.records import SHEET_TIME, ZONE, write_csv
from apps.demo.smolts import TEST_TAG
from apps.demo.tamarack import FORK, LINES, MAIN_ROUTE, REACHES, SIDE_ROUTE, YEARS

RECEIVERS = {line: f"VR2W-{serial}" for serial, line in enumerate(LINES, 140001)}
TAG_LIFE_DAYS = {"V7": 70, "V9": 80}
PINGS = [timedelta(seconds=seconds) for seconds in (0, 35, 80)]
WANDERERS = 6
OTHER_BRANCH = {MAIN_ROUTE: SIDE_ROUTE, SIDE_ROUTE: MAIN_ROUTE}


def write_sheets(study: Penobscot, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    codes = {smolt.fish_id: f"A69-1602-{number}" for number, smolt in enumerate(study.smolts, 10001)}
    weather = study.weather
    sheets: dict[str, tuple[str, Iterable[Iterable[object]]]] = {
        "fish": (
            "fish_id,tag,release_site,release_time,river,release_group,origin,tag_model,tag_life_days,species",
            (_fish(smolt, codes[smolt.fish_id]) for smolt in study.smolts),
        ),
        "reaches": (
            "from,to,km,zone,reach_type",
            ((each.start, each.end, each.km, each.zone, each.reach_type) for each in REACHES),
        ),
        "events": (
            "from,to,event,first_year,last_year",
            (
                (each.start, each.end, event.kind, event.first_year, event.last_year or "")
                for each in REACHES
                if (event := each.event)
            ),
        ),
        "stations": (
            "station,line,latitude,longitude",
            ((f"{name} 1", name, line.latitude, line.longitude) for name, line in LINES.items()),
        ),
        "deployments": (
            "receiver,station,start,end",
            (
                (receiver, f"{line} 1", *(time.strftime(SHEET_TIME) for time in _season(year)))
                for year in YEARS
                for line, receiver in RECEIVERS.items()
            ),
        ),
        "environment": (
            "date,discharge,temperature",
            ((day.isoformat(), flow, weather.temperature[day]) for day, flow in weather.discharge.items()),
        ),
        "detections": (
            "time,receiver,tag",
            (
                (f"{time.astimezone(UTC) + ping:%Y-%m-%dT%H:%M:%SZ}", RECEIVERS[line], code)
                for time, line, code in sorted(_passages(study, codes))
                for ping in PINGS
            ),
        ),
    }
    for name, (columns, rows) in sheets.items():
        write_csv(folder / f"{name}.csv", columns, rows)


def wanderers(study: Penobscot) -> list[tuple[Smolt, str]]:
    """Smolts that look into one branch, are heard at its first line, and go down the other."""
    able = [
        (smolt, OTHER_BRANCH[taken])
        for smolt in study.smolts
        for taken in OTHER_BRANCH
        if taken in smolt.heard
    ]
    return able[:: len(able) // WANDERERS + 1]


def _season(year: int) -> tuple[datetime, datetime]:
    return datetime(year, 4, 2, 10, tzinfo=ZONE), datetime(year, 9, 2, 10, tzinfo=ZONE)


def _fish(smolt: Smolt, code: str) -> list[object]:
    known = [smolt.covariates[name] for name in ("river", "release_group", "origin", "tag_model")]
    released = smolt.release_site, smolt.release_time.strftime(SHEET_TIME)
    return [smolt.fish_id, code, *released, *known, TAG_LIFE_DAYS[str(known[-1])], "Atlantic salmon"]


def _passages(study: Penobscot, codes: dict[str, str]) -> Iterator[tuple[datetime, str, str]]:
    # The crew's test tag shows that a receiver worked, even if no fish comes.
    for year in YEARS:
        yield from ((_season(year)[0] + timedelta(minutes=5), line, TEST_TAG) for line in LINES)
    for smolt in study.smolts:
        yield from ((smolt.reached[line], line, codes[smolt.fish_id]) for line in smolt.heard)
    for smolt, line in wanderers(study):
        left, arrived = smolt.reached[FORK], smolt.reached[OTHER_BRANCH[line]]
        yield left + (arrived - left) * 0.4, line, codes[smolt.fish_id]
