"""What the map shows, and where."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from apps.reports.dashboard.projection import middle
from apps.studies.models import Study
from apps.tracks.rules.distances import Position
from apps.tracks.rules.records import FishHistory

LINE, RELEASE_SITE, STATION = "line", "release_site", "station"


@dataclass(frozen=True)
class Spot:
    kind: str
    name: str
    latitude: float | None
    longitude: float | None
    fish: int | None = None  # heard at a line, or released at a site

    @property
    def position(self) -> Position | None:
        if self.latitude is None or self.longitude is None:
            return None
        # Receivers and spreadsheets write 0, 0 for no position.
        return (self.latitude, self.longitude) if self.latitude or self.longitude else None


def spots(study: Study, fish: list[FishHistory], lines: list[str], stations: set[str] | None) -> list[Spot]:
    """Of these lines and stations (None for all), and of the fish's release sites."""
    own = {
        name: Spot(LINE, name, *position).position
        for name, *position in study.places.values_list("name", "latitude", "longitude")
    }
    moored, of_line = [], defaultdict(list)
    for name, line, *position in study.stations.values_list("name", "line__name", "latitude", "longitude"):
        station = Spot(STATION, name, *position)
        if station.position:
            of_line[line].append(station.position)
        if stations is None or name in stations:
            moored.append(station)

    def placed(kind: str, name: str, count: int) -> Spot:
        north, east = own.get(name) or (middle(of_line[name]) if of_line[name] else (None, None))
        return Spot(kind, name, north, east, count)

    released = Counter(each.release_site for each in fish)
    heard = Counter(
        line for each in fish if not each.excluded for line in each.heard if line not in each.set_aside
    )
    return [
        *(placed(RELEASE_SITE, site, count) for site, count in released.items()),
        *(placed(LINE, line, heard[line]) for line in lines),
        *moored,
    ]
