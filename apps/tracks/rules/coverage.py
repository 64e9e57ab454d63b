"""Did each line listen while each cohort passed it?

The line's own detections cannot say when that was, since they stop when the line does. So a fish that it
did not hear is placed by where the fish was last known and by the time that others took from there.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache

from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.listening import LineListening, Period
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory
from apps.tracks.rules.wording import natural

ENOUGH = 0.9

Tracked = list[tuple[FishRecord, FishHistory]]


def coverage_warnings(
    tracked: Tracked, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]
) -> Iterator[str]:
    fitted = [(fish, history) for fish, history in tracked if not history.excluded]
    for line in network.lines:
        passing = _passing_times(line, fitted, fieldwork, network)
        for river, year in sorted(passing, key=lambda cohort: (natural(cohort[0]), cohort[1])):
            start = min(start for start, _ in passing[river, year])
            end = max(end for _, end in passing[river, year])
            if (share := listening[line].share(start, end)) < ENOUGH:
                yield (
                    f"{line} listened for {int(share * 100)}% of the time in which the {year} fish of "
                    f"{river} passed (about {start:%Y-%m-%d} to {end:%Y-%m-%d}). Fish that passed in the "
                    "gaps count as missed or dead. Load any later download, or record a silent line for them."
                )


def _passing_times(
    line: str, fitted: Tracked, fieldwork: Fieldwork, network: Network
) -> dict[tuple[str, int], list[Period]]:
    """For each river and year, the periods within which its fish reached the line, or would have."""
    above = {place for place in network.places if line in network.below(place)}
    below = set(network.below(line))
    en_route = [(fish, history) for fish, history in fitted if fish.release_site in above]
    heard = [history for _, history in en_route if line in history.arrivals]

    @cache
    def usual_travel(place: str) -> tuple[timedelta, timedelta] | None:
        known = ((history.arrivals[line], _time_at(history, place)) for history in heard)
        took = sorted(arrival - start for arrival, start in known if start and start <= arrival)
        return (took[len(took) // 10], took[-1 - len(took) // 10]) if took else None

    periods: dict[tuple[str, int], list[Period]] = defaultdict(list)
    for fish, history in en_route:
        if line in history.not_listening or fieldwork.ruled_silent(line, fish):
            continue
        if arrival := history.arrivals.get(line):
            periods[fish.river, fish.release_year].append((arrival, arrival))
        elif all(each in above or each in below for each in history.heard):  # else it took another branch
            place = next((each for each in reversed(history.heard) if each in above), fish.release_site)
            earliest = _time_at(history, place) or fish.release_time
            later = (time for each, time in history.arrivals.items() if each in below)
            latest = max(earliest, min(later, default=fish.tag_end))
            if travel := usual_travel(place):
                period = min(earliest + travel[0], latest), min(earliest + travel[1], latest)
            elif heard and below.isdisjoint(history.heard):
                continue  # nothing says that it came this far, or when it would have
            else:
                period = earliest, latest
            periods[fish.river, fish.release_year].append(period)
    return periods


def _time_at(history: FishHistory, place: str) -> datetime | None:
    return history.release_time if place == history.release_site else history.arrivals.get(place)
