"""The fish that a user has chosen, in the groups that they asked for."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property

from apps.tracks.rules.daylight import centre
from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.movement.table import Column, Row
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.tracks import Flag, Track
from apps.tracks.rules.travel_times import ARRIVAL, DEPARTURE, with_onward_departures
from smoltweb.common.errors import Refusal
from smoltweb.common.text import natural, some, some_fish

CATEGORIES = {"river": "River", "year": "Year", "release_group": "Release group"}


@dataclass(frozen=True)
class Choice:
    by: tuple[str, ...] = ("river", "year")
    only: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # by category, the levels to keep
    travel_time: str = ARRIVAL


class Cohorts:
    def __init__(
        self,
        histories: StudyHistories,
        fieldwork: Fieldwork,
        tracks: Mapping[str, Track],
        zone: tzinfo,
        choice: Choice,
    ) -> None:
        self._histories, self._tracks = histories, tracks
        self.fieldwork, self.zone, self.choice = fieldwork, zone, choice
        self.network = Network(histories.lines, histories.reaches)
        self.centres = {place: centre(each) for place, each in fieldwork.positions.items() if each}
        self.levels = {
            name: sorted({str(fish.covariates[name]) for fish in histories.fish}, key=natural)
            for name in CATEGORIES
        }
        self._refuse_unknown_levels()
        self._has_fish = bool(histories.fish)
        self._chosen = [
            fish
            for fish in histories.fish
            if all(fish.covariates[name] in levels for name, levels in choice.only.items())
        ]
        self.fish = [fish for fish in self._chosen if not fish.excluded]
        grouped = defaultdict(list)
        for fish in self.fish:
            grouped[tuple(str(fish.covariates[name]) for name in choice.by)].append(fish)
        self.groups: list[tuple[Row, list[FishHistory]]] = [
            (dict(zip(choice.by, key, strict=True)), grouped[key])
            for key in sorted(grouped, key=lambda key: [natural(level) for level in key])
        ]
        self.columns = [Column(name, CATEGORIES[name]) for name in choice.by]

    def _refuse_unknown_levels(self) -> None:
        for name, levels in self.choice.only.items():
            if unknown := [level for level in levels if level not in self.levels[name]]:
                raise Refusal(
                    f'No fish has the {CATEGORIES[name].lower()} "{unknown[0]}". '
                    f"The study has: {some(self.levels[name]) or 'no fish'}."
                )

    @cached_property
    def clock_starts(self) -> dict[str, dict[str, datetime]]:
        """By fish ID and place, when the clock of a travel time starts."""
        from_departure = self.choice.travel_time == DEPARTURE
        histories = (
            with_onward_departures(self._histories, self._tracks) if from_departure else self._histories
        )
        return {
            fish.fish_id: (fish.departures if from_departure else fish.arrivals)
            | {fish.release_site: fish.release_time}
            for fish in histories.fish
        }

    def at_lines(self) -> Iterator[tuple[str, Row, list[FishHistory]]]:
        """For each line and group, the fish that came to it. One that was released there did not."""
        arrived: dict[str, dict[int, list[FishHistory]]] = defaultdict(lambda: defaultdict(list))
        for index, (_, members) in enumerate(self.groups):
            for fish in members:
                for line in fish.heard:
                    if line != fish.release_site:
                        arrived[line][index].append(fish)
        for line in self.network.lines:
            for index, members in arrived[line].items():
                yield line, self.groups[index][0], members

    def why_no_fish(self) -> str:
        if self.fish:
            return ""
        if self._chosen:
            return "Every chosen fish is a predator or is excluded, so none counts."
        if self._has_fish:
            return "No fish matches all of these filters. Take one off."
        return "The study has no fish yet. Upload a sheet of fish."

    def why_none_heard(self) -> str:
        return self.why_no_fish() or (
            "None of these fish has an accepted visit at a line below its release. "
            "Upload the receivers' downloads and their deployments."
        )

    def notes(self) -> list[str]:
        """What holds for every table of fish."""
        kinds = {
            "Left out as predators or excluded": [fish for fish in self._chosen if fish.excluded],
            "Counted only until they were eaten": self.flagged(Flag.EATEN),
            "With a visit held for review, which does not count yet": self.flagged(Flag.NEEDS_REVIEW),
            "Heard on two branches, and counted only on the one that they take": self.flagged(
                Flag.TWO_BRANCHES
            ),
            "Could still arrive in a download to come, so slow fish may be missing": [
                fish for fish in self.fish if fish.pending
            ],
        }
        return [
            f"{words}: {some_fish(each.fish_id for each in fish)}." for words, fish in kinds.items() if fish
        ]

    def flagged(self, flag: Flag) -> list[FishHistory]:
        return [fish for fish in self.fish if flag in fish.flags]
