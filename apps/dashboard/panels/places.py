"""What the map shows, and where."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from apps.dashboard.panels.heard import RiverCount
from apps.dashboard.panels.projection import middle
from apps.studies.models import Study
from apps.studies.positions import Position
from apps.tracks.rules.records import FishHistory

LINE, RELEASE_SITE, STATION = "line", "release_site", "station"


@dataclass(frozen=True)
class Spot:
    kind: str
    name: str
    latitude: float | None
    longitude: float | None
    fish: int | None = None  # released at a site, or heard at a line; None if it listened for none

    @property
    def position(self) -> Position | None:
        if self.latitude is None or self.longitude is None:
            return None
        # Receivers and spreadsheets write 0, 0 for no position.
        return (self.latitude, self.longitude) if self.latitude or self.longitude else None


def spots(
    study: Study,
    fish: list[FishHistory],
    rivers: list[RiverCount],
    lines: list[str],
    stations: set[str] | None,
) -> list[Spot]:
    """Of these lines and stations (None for all), and of the fish's release sites."""
    own = {
        name: Spot(LINE, name, north, east).position
        for name, north, east in study.places.values_list("name", "latitude", "longitude")
    }
    moored, of_line = [], defaultdict(list)
    for name, line, north, east in study.stations.values_list("name", "line__name", "latitude", "longitude"):
        station = Spot(STATION, name, north, east)
        if station.position:
            of_line[line].append(station.position)
        if stations is None or name in stations:
            moored.append(station)

    def placed(kind: str, name: str, count: int | None) -> Spot:
        north, east = own.get(name) or (middle(of_line[name]) if of_line[name] else (None, None))
        return Spot(kind, name, north, east, count)

    released = Counter(each.release_site for each in fish)
    heard: Counter[str] = Counter()
    for each in (line for river in rivers for line in river.lines if line.listened_for):
        heard[each.line] += each.heard
    return [
        *(placed(RELEASE_SITE, site, count) for site, count in released.items()),
        *(placed(LINE, line, heard.get(line)) for line in lines),
        *moored,
    ]
