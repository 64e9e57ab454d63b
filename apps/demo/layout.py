"""The places, rates and habits from which a study is simulated."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

TIMEZONE = "America/Halifax"


@dataclass(frozen=True)
class River:
    name: str
    release_site: str
    first_release: tuple[int, int]  # month and day
    missed_years: tuple[int, ...] = ()


@dataclass(frozen=True)
class Reach:
    end: str
    km: float
    zone: str
    survival: float  # in a median year, at the mean length
    spread: float  # its standard deviation among years, on the logit scale
    days: float  # the median travel time


@dataclass(frozen=True)
class Line:
    latitude: float
    longitude: float
    stations: int
    detection: float  # in a median year
    season: tuple[int, int]  # the months in which its receivers go out and come in
    first_year: int = 0


@dataclass(frozen=True)
class Layout:
    years: range
    rivers: Sequence[River]
    reach_from: Mapping[str, Reach]
    lines: Mapping[str, Line]
    fish_per_cohort: tuple[int, int]
    tag_life_days: Mapping[str, int]
    small_tags_after: int  # the last year with V9 tags alone
    length_effect_per_mm: float  # on the logit of survival, except in the gulf
    detection_spread: float  # among years, on the logit scale
    pings: tuple[int, int]  # the fewest and most of one passage
    fallback: float = 0  # the chance, at an estuary line, that the tide takes a smolt back to the line above
    lingering: float = 0  # and that it stays for days
    grounds: tuple[str, ...] = ()  # the lines to which predators keep returning
    side_branch: tuple[str, ...] = ()

    def way(self, place: str) -> Iterator[tuple[str, Reach]]:
        while reach := self.reach_from.get(place):
            yield place, reach
            place = reach.end
