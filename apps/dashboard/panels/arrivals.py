"""Releases and first arrivals by day, in the study's zone, with the discharge of those days."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from apps.studies.models import Study
from apps.tracks.rules.histories.conditions import DISCHARGE
from apps.tracks.rules.records import FishHistory
from smoltweb.common.text import natural

MARGIN = timedelta(days=3)

Daily = dict[date, float]


@dataclass(frozen=True)
class Season:
    """Of the fish of one year."""

    year: str
    first: date
    last: date
    released: dict[date, int]
    arrived: dict[str, dict[date, int]]  # by line, in the order given
    discharge: dict[str, Daily]  # by river, and under "" the series that is for every river


def seasons(study: Study, fish: list[FishHistory], order: list[str]) -> list[Season]:
    series: dict[str, Daily] = defaultdict(dict)
    gauged = study.conditions.filter(series=DISCHARGE).order_by("date")
    for river, day, value in gauged.values_list("river__name", "date", "value"):
        series[river or ""][day] = value
    years: dict[str, list[FishHistory]] = defaultdict(list)
    for each in fish:
        years[str(each.covariates["year"])].append(each)
    return [_season(study, year, years[year], order, dict(series)) for year in sorted(years, key=natural)]


def _season(
    study: Study, year: str, fish: list[FishHistory], order: list[str], series: dict[str, Daily]
) -> Season:
    zone = study.zone
    released = Counter(each.release_time.astimezone(zone).date() for each in fish)
    arrived: dict[str, Counter[date]] = defaultdict(Counter)
    for each in fish:
        for line, time in each.arrivals.items():
            if line not in each.set_aside:
                arrived[line][time.astimezone(zone).date()] += 1
    days = set(released).union(*arrived.values())
    first, last = min(days) - MARGIN, max(days) + MARGIN
    # As in a fit, a river with a series of its own uses that alone.
    rivers = {str(each.covariates["river"]) for each in fish}
    discharge = {
        gauge: {day: value for day, value in series.get(gauge, {}).items() if first <= day <= last}
        for gauge in sorted({river if river in series else "" for river in rivers}, key=natural)
    }
    return Season(
        year,
        first,
        last,
        dict(sorted(released.items())),
        {line: dict(sorted(arrived[line].items())) for line in order if line in arrived},
        {gauge: daily for gauge, daily in discharge.items() if daily},
    )
