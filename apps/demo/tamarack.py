"""The invented river of the Penobscot-like study: the Tamarack, its tributary the Larch, and an island."""

from dataclasses import dataclass

FREE, POND, DAM = "free_flowing", "head_pond", "dam"
YEARS = range(2014, 2024)
FORK, MAIN_ROUTE, SIDE_ROUTE, REJOIN = "Island Head", "East Pond", "West Pond", "Island Foot"
LAST_LINE, TWIN = "Head of Tide", "Tide Twin"
FREE_PER_KM, POND_PER_KM = 0.997, 0.993


@dataclass(frozen=True)
class Event:
    kind: str
    first_year: int
    last_year: int | None
    effect: float  # on the logit of the reach's survival

    def holds(self, year: int) -> bool:
        return self.first_year <= year <= (self.last_year or year)


@dataclass(frozen=True)
class Reach:
    start: str
    end: str
    km: float
    reach_type: str = FREE
    per_km: float = FREE_PER_KM  # survival in mean conditions, with no event
    event: Event | None = None

    @property
    def zone(self) -> str:
        return "twin" if self.end == TWIN else ""


@dataclass(frozen=True)
class Line:
    latitude: float
    longitude: float
    detection: float  # of a V9 tag at the mean discharge


# In downstream order, with the main route first.
REACHES = (
    Reach("Loon Lake", "Otter Bend", 12),
    Reach("Otter Bend", "Slate Pond", 6, POND, POND_PER_KM),
    Reach("Slate Pond", "Slate Dam", 2, DAM, 0.965),
    Reach("Slate Dam", "Heron Bar", 15),
    Reach("Heron Bar", "Fox Rips", 14),
    Reach("Fox Rips", "Granite Pond", 8, POND, POND_PER_KM),
    Reach("Granite Pond", "Granite Dam", 2, DAM, 0.97),
    Reach("Beaver Brook", "Moss Ledge", 10),
    Reach("Moss Ledge", "Tannery Pond", 5, POND, POND_PER_KM),
    Reach("Tannery Pond", "Tannery Dam", 1.5, DAM, 0.97),
    Reach("Tannery Dam", "Elm Flats", 18),
    Reach("Elm Flats", "Crow Narrows", 16),
    Reach("Crow Narrows", "Sawmill Pond", 7, POND, POND_PER_KM),
    Reach("Sawmill Pond", "Sawmill Dam", 2, DAM, 0.93, Event("shutdown", 2018, 2021, 1.0)),
    Reach("Granite Dam", "The Forks", 4),
    Reach("Sawmill Dam", "The Forks", 3),
    Reach("The Forks", "Long Meadow", 14),
    Reach("Long Meadow", "Pine Eddy", 12),
    Reach("Pine Eddy", FORK, 10),
    Reach(FORK, MAIN_ROUTE, 3, POND, POND_PER_KM),
    Reach(MAIN_ROUTE, "Mill Dam", 2, DAM, 0.955),
    Reach("Mill Dam", "Quarry Dam", 3, DAM, 0.965, Event("removal", 2020, None, 2.0)),
    Reach(FORK, SIDE_ROUTE, 3, POND, POND_PER_KM),
    Reach(SIDE_ROUTE, "Kiln Dam", 2, DAM, 0.98, Event("generation_change", 2021, None, -1.3)),
    Reach("Kiln Dam", "Foundry Dam", 2, DAM, 0.985),
    Reach("Quarry Dam", REJOIN, 4),
    Reach("Foundry Dam", REJOIN, 4),
    Reach(REJOIN, "Eel Weir", 6),
    Reach("Eel Weir", LAST_LINE, 9),
    Reach(LAST_LINE, TWIN, 0.4, FREE, 1),
)

LINES = {
    "Otter Bend": Line(46.915, -66.42, 0.85),
    "Slate Pond": Line(46.87, -66.45, 0.92),
    "Slate Dam": Line(46.855, -66.46, 0.75),
    "Heron Bar": Line(46.745, -66.53, 0.85),
    "Fox Rips": Line(46.64, -66.59, 0.7),
    "Granite Pond": Line(46.58, -66.63, 0.92),
    "Granite Dam": Line(46.565, -66.64, 0.8),
    "Moss Ledge": Line(46.77, -67.13, 0.8),
    "Tannery Pond": Line(46.75, -67.08, 0.93),
    "Tannery Dam": Line(46.745, -67.065, 0.75),
    "Elm Flats": Line(46.67, -66.89, 0.88),
    "Crow Narrows": Line(46.595, -66.755, 0.8),
    "Sawmill Pond": Line(46.56, -66.695, 0.92),
    "Sawmill Dam": Line(46.55, -66.68, 0.78),
    "The Forks": Line(46.535, -66.655, 0.85),
    "Long Meadow": Line(46.42, -66.64, 0.82),
    "Pine Eddy": Line(46.32, -66.66, 0.75),
    FORK: Line(46.24, -66.67, 0.88),
    MAIN_ROUTE: Line(46.22, -66.65, 0.9),
    "Mill Dam": Line(46.205, -66.645, 0.78),
    "Quarry Dam": Line(46.18, -66.65, 0.82),
    SIDE_ROUTE: Line(46.22, -66.69, 0.93),
    "Kiln Dam": Line(46.205, -66.695, 0.85),
    "Foundry Dam": Line(46.188, -66.69, 0.85),
    REJOIN: Line(46.157, -66.67, 0.85),
    "Eel Weir": Line(46.11, -66.68, 0.8),
    LAST_LINE: Line(46.035, -66.7, 0.9),
    TWIN: Line(46.032, -66.7, 0.88),
}

# By release site: its river, and the number of its release groups in a year.
RELEASES = {
    "Loon Lake": ("Tamarack", 4),
    "Beaver Brook": ("Larch", 4),
    "Elm Flats": ("Larch", 2),
    "Long Meadow": ("Tamarack", 2),
}
FISH_IN_A_GROUP = 15


def leaving(place: str) -> list[Reach]:
    return [reach for reach in REACHES if reach.start == place]
