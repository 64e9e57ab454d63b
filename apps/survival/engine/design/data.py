"""The data of one fit: a river, and a capture history for each fish."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from apps.survival.engine.design.daily.calendar import Calendar, Gauges
from apps.survival.engine.design.river import River
from apps.survival.engine.spec.specification import CUT
from apps.tracks.rules.records import EventRecord, ReachRecord

HEARD, MISSED, SILENT = "1", "0", "."

# Rises when stored fits would no longer read as they are; from_json must then read every earlier one.
FORMAT = 1

Value = str | float | None

# Fields that fits did not always store. They are left out where empty, or stored digests would not match.
LATER_FIELDS = ("removed", "released", "release_time", "tag_age", "rated_life")
TIMING_FIELDS = ("listening", "awaited", "tag_tests", "zone", "series")


class Spell(NamedTuple):
    """A time in which so many of a line's receivers listened. Times are days since 1970 began, in UTC."""

    start: float
    end: float
    receivers: int = 1


class TagTest(NamedTuple):
    """A spare tag that was run until it failed, or until the test ended."""

    life_days: float
    failed: bool = True
    tag_model: str = ""
    tag_lot: str = ""


@dataclass(frozen=True)
class Animal:
    """One fish, or `freq` fish that are alike in every way."""

    name: str
    release_site: str
    history: str  # HEARD, MISSED or SILENT for each line of the study; only those below its release count
    covariates: dict[str, str | float] = field(default_factory=dict)
    freq: int = 1
    arrivals: dict[str, float] = field(default_factory=dict)  # days after release, by line
    departures: dict[str, float] = field(default_factory=dict)
    pending: tuple[str, ...] = ()  # lines whose next download could still hold it
    removed: bool = False  # at its last detection, as MARK's negative count says: it was not released again
    released: str = ""  # the study's local date, as 2021-05-03; not in ready-made histories or older fits
    release_time: float | None = None  # on the clock of a Spell; likewise
    tag_age: float = 0.0  # days from its tag's activation to its release
    rated_life: float | None = None  # days from activation, where its own record or its tag's states one

    def stored(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in LATER_FIELDS or value}


@dataclass(frozen=True)
class Screened:
    """How a study's histories were screened. Visits and eaten fish are counted among the fish in them."""

    rule: str
    thresholds: dict[str, float | str]
    eaten: str = CUT
    held_visits: int = 0
    rejected_visits: int = 0  # by the rule or by a person, and not because the fish had been eaten
    eaten_fish: int = 0
    excluded_fish: int = 0
    # With AS_HEARD, by fish: the lines that only a predator is known to have brought its tag to.
    in_predators: dict[str, list[str]] = field(default_factory=dict)

    def summary(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "in_predators"}


@dataclass(frozen=True)
class FitData:
    lines: tuple[str, ...]  # in downstream order
    reaches: tuple[ReachRecord, ...]
    animals: tuple[Animal, ...]
    line_covariates: dict[str, dict[str, str | float]] = field(default_factory=dict)
    ready_made: bool = False  # lines are the occasions of a file, which says nothing else about them
    warnings: tuple[str, ...] = ()
    screening: Screened | None = None  # None for ready-made histories, and in fits made before screening
    from_first_detection: bool = False  # a specification's choice, so never stored
    references: dict[str, str] = field(default_factory=dict)  # by fork, the line of the route listed first
    states: tuple[str, ...] = ()  # of multistate histories, which have a line for each occasion and state
    # By line, in order and without overlap. With none at all, every line listened throughout.
    listening: dict[str, tuple[Spell, ...]] = field(default_factory=dict)
    awaited: dict[str, float] = field(default_factory=dict)  # by line: from when a download is still to come
    tag_tests: tuple[TagTest, ...] = ()
    zone: str = ""  # the study's time zone
    series: dict[str, Gauges] = field(default_factory=dict)  # by variable, such as discharge_at_entry

    @cached_property
    def freq(self) -> np.ndarray:
        return np.array([animal.freq for animal in self.animals], dtype=float)

    @cached_property
    def marks(self) -> np.ndarray:
        """Animals by lines."""
        text = np.array([animal.history for animal in self.animals], dtype=f"U{len(self.lines)}")
        return text.view("U1").reshape(len(self.animals), len(self.lines))

    @cached_property
    def river(self) -> River:
        return River(self.reaches, self.references)

    @cached_property
    def first_heard(self) -> list[str | None]:
        """For each animal, the first line below its release that heard it."""
        sites = {animal.release_site for animal in self.animals}
        below = {site: [self.lines.index(line) for line in self.river.below(site)] for site in sites}
        return [
            next((self.lines[line] for line in below[each.release_site] if each.history[line] == HEARD), None)
            for each in self.animals
        ]

    @cached_property
    def entries(self) -> list[str]:
        """The place at which each animal enters the fit."""
        heard = self.first_heard if self.from_first_detection else [None] * len(self.animals)
        return [line or animal.release_site for animal, line in zip(self.animals, heard, strict=True)]

    @cached_property
    def skipped(self) -> np.ndarray:
        """The reaches that each animal has passed before it enters the fit, by the shortest way."""
        if not self.from_first_detection:
            return np.zeros(len(self.animals), int)
        counts = {site: self.river.reaches_to(site) for site in {each.release_site for each in self.animals}}
        pairs = zip(self.animals, self.entries, strict=True)
        return np.array([min(counts[animal.release_site][entry]) for animal, entry in pairs])

    @cached_property
    def ways(self) -> list[list[int]]:
        """The reaches that lie ahead of each animal when it enters the fit."""
        return [self.river.ahead(entry) for entry in self.entries]

    @cached_property
    def release_times(self) -> np.ndarray:
        return np.array([animal.release_time for animal in self.animals], float)

    @cached_property
    def known_times(self) -> np.ndarray:
        """Animals by the river's places: when each was released or first heard there, or NaN."""
        number, column = self.river.number, {line: index for index, line in enumerate(self.lines)}
        times = np.full((len(self.animals), len(number)), np.nan)
        for row, animal in zip(times, self.animals, strict=True):
            heard = {at: days for at, days in animal.arrivals.items() if animal.history[column[at]] == HEARD}
            for place, days in (heard | {animal.release_site: 0.0}).items():
                if place in number and animal.release_time is not None:
                    row[number[place]] = animal.release_time + days
        return times

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        if not self.series:
            return {}
        rivers = [str(animal.covariates.get("river", "")) for animal in self.animals]
        span = self.release_times.min(), np.nanmax(self.known_times, initial=self.release_times.max())
        return {name: Calendar(gauges, rivers, self.zone, span) for name, gauges in self.series.items()}

    def shown(self, place: str) -> str:
        """Users know the places of multistate histories by their occasions."""
        return occasion_and_state(place)[0] if self.states else place

    def shown_reach(self, index: int) -> ReachRecord:
        reach = self.reaches[index]
        return replace(reach, start=self.shown(reach.start), end=self.shown(reach.end))

    def without(self, dropped: set[int], warning: str) -> "FitData":
        kept = tuple(animal for index, animal in enumerate(self.animals) if index not in dropped)
        return replace(self, animals=kept, warnings=(*self.warnings, warning))

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "lines": self.lines,
            "reaches": [_stored_reach(reach) for reach in self.reaches],
            "animals": [animal.stored() for animal in self.animals],
            "line_covariates": self.line_covariates,
            "ready_made": self.ready_made,
            "warnings": self.warnings,
            "screening": asdict(self.screening) if self.screening else None,
            # Only where there are any, or stored digests would no longer match.
            **({"references": self.references} if self.references else {}),
            **({"states": self.states} if self.states else {}),
            **{key: value for key in TIMING_FIELDS if (value := getattr(self, key))},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FitData":
        return cls(
            lines=tuple(stored["lines"]),
            reaches=tuple(map(_read_reach, stored["reaches"])),
            animals=tuple(
                Animal(**{**each, "pending": tuple(each["pending"])}) for each in stored["animals"]
            ),
            line_covariates=stored["line_covariates"],
            ready_made=stored["ready_made"],
            warnings=tuple(stored["warnings"]),
            screening=Screened(**stored["screening"]) if stored.get("screening") else None,
            references=stored.get("references", {}),
            states=tuple(stored.get("states", ())),
            listening={
                line: tuple(Spell(*each) for each in spells)
                for line, spells in stored.get("listening", {}).items()
            },
            awaited=stored.get("awaited", {}),
            tag_tests=tuple(TagTest(*each) for each in stored.get("tag_tests", ())),
            zone=stored.get("zone", ""),
            series=stored.get("series", {}),
        )

    def histories_digest(self) -> str:
        """The same for data of which likelihoods can be compared."""
        histories = [(each.name, each.release_site, each.history, each.freq) for each in self.animals]
        choices = ["from first detection"] if self.from_first_detection else []
        return digest_of([self.lines, histories, *choices])

    def digest(self) -> str:
        """Changes when anything changes that an estimate could depend on. Stored digests must still match."""
        facts = {**self.to_json(), "warnings": None}
        del facts["screening"]  # it matters only through the histories, and the adjustment
        if self.screening and self.screening.in_predators:
            facts["in_predators"] = self.screening.in_predators
        return digest_of(facts)

    def digests(self) -> tuple[str, ...]:
        """Those that a stored fit of these data could have. Up to 0.2.0, fits froze no dates."""
        animals = tuple(
            replace(each, released="", release_time=None, tag_age=0.0, rated_life=None)
            for each in self.animals
        )
        undated = replace(self, animals=animals, listening={}, awaited={}, zone="")
        return self.digest(), undated.digest()


def _stored_reach(reach: ReachRecord) -> dict[str, Any]:
    return {key: value for key, value in asdict(reach).items() if key != "events" or value}


def _read_reach(stored: dict[str, Any]) -> ReachRecord:
    return ReachRecord(
        **{**stored, "events": tuple(EventRecord(**each) for each in stored.get("events", ()))}
    )


def digest_of(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def state_line(occasion: int, state: str) -> str:
    return f"{occasion}:{state}"


def occasion_and_state(line: str) -> list[str]:
    return line.split(":")


def reach_name(reach: ReachRecord) -> str:
    return f"{reach.start} to {reach.end}"
