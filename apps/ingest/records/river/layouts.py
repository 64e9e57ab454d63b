"""Line up a sheet of stations with the study's: a correction updates them, and another year's joins them."""

from collections import Counter
from dataclasses import replace
from difflib import SequenceMatcher
from functools import cached_property
from itertools import pairwise

from apps.ingest.detections.downloads import latest_downloads
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice
from apps.ingest.records.river.matching import (
    FARTHEST_SAME_STATION_KM,
    GPS_ERROR_KM,
    Spot,
    centres,
    match_stations,
    position_of,
)
from apps.ingest.records.river.merging import APART
from apps.ingest.records.river.names import Names, first_name, free_name, translated
from apps.ingest.records.river.network import stored_reaches
from apps.ingest.records.river.orders import Network, gaps
from apps.ingest.records.river.rivers import MOST_LINES_TOLD, ask_of_rivers, known_spots, quoted, side
from apps.ingest.records.river.workspaces import Loaded, loaded
from apps.studies.models import Deployment
from apps.studies.positions import Position, great_circle_km
from smoltweb.common.text import listed

CORRECTION, SAME_LINES, REGROUP = "correction", "same_lines", "regroup"
LIKE_A_SLIP = 0.75
LABELS = {
    CORRECTION: "It corrects the study: move the stations, with every year's detections",
    REGROUP: "Group the stations as this file does, for every year",
    SAME_LINES: "Another year on the study's lines: its fish count there, and earlier years stay as they are",
    APART: "Another year with lines of its own there: each year is heard as it is alone",
}


class Lining:
    """`names` translate the file, and `sheet` is what then remains for it to say."""

    def __init__(self, draft: Draft, sheet: Sheet) -> None:
        self.draft, self.file = draft, Loaded(draft.upload, sheet, Names())
        self.known, self.is_actel = known_spots(draft), sheet.chain_is_guessed
        self.names, self.sheet = Names(), sheet
        self.emptied: list[str] = []  # lines that a correction leaves with no station
        self.is_another_year = False
        if not self.known:
            return
        self.layouts = loaded(draft, "stations")
        self.expected = self._earlier_names()
        self.match = match_stations(self.file.spots, self.known, self.expected)
        self.pairs, self.lines = self.match.pairs, Counter(spot.line for spot in self.known)
        self.arrays: dict[str, list[Spot]] = {}
        for spot in self.file.spots:
            self.arrays.setdefault(spot.line, []).append(spot)
        choice = self._choose()
        self.is_another_year = choice != CORRECTION
        self.names = self._as_corrected() if choice == CORRECTION else self._as_another_year(choice)
        self.sheet = translated(sheet, self.names)
        if choice != CORRECTION or self._is_only_taken_again():
            self._keep_positions()
        if choice in (CORRECTION, REGROUP):
            self._clear_up()
        self._tell(choice)

    def _earlier_names(self) -> Names:
        """Those of the loaded sheet that this is most like, if it repeats half of that one's rows."""

        def likeness(other: Loaded) -> tuple[int, int, float]:
            rows = {spot[:2] for spot in other.spots} & {spot[:2] for spot in self.file.spots}
            return len(set(other.spots) & set(self.file.spots)), len(rows), other.turn

        like = [each for each in self.layouts if 2 * likeness(each)[1] >= len(self.file.spots)]
        if not like:
            return Names()
        earlier = max(like, key=likeness)
        given = set(earlier.names.stations.values()) - earlier.stations
        return Names() if given & self.file.stations else earlier.names  # an export has the study's names

    @cached_property
    def renumbered(self) -> dict[str, str]:
        """The file's lines that are the study's under another name."""
        return {
            name: line
            for name, line in self.pairs.items()
            if line != self.expected.line(name)
            # Part of a sheet may move a few stations from one line to another.
            and (self.is_actel or 2 * self.match.votes[name][line] >= self.lines[line] + 1 or self._is_whole)
        }

    @property
    def _is_whole(self) -> bool:
        return len(self.arrays) > 2 and 2 * len(self.arrays) > len(self.lines)

    @property
    def _is_numbered(self) -> bool:
        """Whether its lines are numbered from 1 with none left out, as those of a whole year are."""
        stem = next(iter(self.arrays)).rstrip("0123456789")
        return len(self.arrays) > 1 and list(self.arrays) == [
            f"{stem}{at + 1}" for at in range(len(self.arrays))
        ]

    @cached_property
    def moved(self) -> list[str]:
        """The stations that would change line or place, if the file were taken at its word."""
        stored = {spot.name: spot for spot in self.known}
        return [
            spot.name
            for spot in self.file.spots
            if (old := stored.get(self.expected.station(spot.name)))
            and (spot.name in self.match.far or old.line != self._expected_line(spot))
        ]

    def _expected_line(self, spot: Spot) -> str:
        return self.expected.station_lines.get(spot.name) or self.expected.line(spot.line)

    @cached_property
    def _came_beside_another(self) -> bool:
        return any(each.came_beside(self.file) for each in self.layouts)

    @cached_property
    def _is_numbered_afresh(self) -> bool:
        """Whether its names are plainly its own year's: no slip, or its mending, looks like this."""
        match, renumbered = self.match, self.renumbered
        elsewhere = [name for name in match.far if match.line_at(name)]
        strangers = [
            name for name in match.far_lines if all(s.name not in match.far for s in self.arrays[name])
        ]
        if len(strangers) > (0 if self.is_actel or self._is_whole else 1):
            return True
        if len(renumbered) == 1 and any(
            self._is_misspelling(*each) or self._is_mended_row(*each) for each in renumbered.items()
        ):
            return False
        if any(spot.name in match.beside for name in renumbered for spot in self.arrays[name]):
            return True
        is_same_list = {self.expected.station(name) for name in self.file.stations} == {
            spot.name for spot in self.known if spot.line in self.pairs.values()
        }
        if len(elsewhere) > 1 and not is_same_list:
            return True
        said = {self.expected.line(name) for name in renumbered}
        if not self.is_actel and said == set(renumbered.values()):
            return False  # they were typed the wrong way round
        is_reused = any(self.expected.line(name) in renumbered.values() for name in self.arrays)
        if is_reused or (said & self.lines.keys() and (self.is_actel or self._is_whole or self._is_numbered)):
            return True
        is_respelt = is_same_list and len(self.pairs) == len(self.arrays)
        return len(renumbered) > 1 and not (is_respelt and not (self.is_actel and self._has_listened))

    def _is_misspelling(self, name: str, line: str) -> bool:
        only_numbers_differ = name.rstrip("0123456789") == line.rstrip("0123456789")
        is_alike = SequenceMatcher(None, name.casefold(), line.casefold()).ratio() >= LIKE_A_SLIP
        return is_alike and not only_numbers_differ and name not in self.lines and line not in self.arrays

    def _is_mended_row(self, name: str, line: str) -> bool:
        """Whether the study's line has this one's very positions, and the other sheets do not bear it out."""
        theirs = [spot for spot in self.known if spot.line == line]
        if name in self.lines or line in self.arrays:
            return False
        if {spot.position for spot in theirs} != {spot.position for spot in self.arrays[name]}:
            return False
        river = Network(stored_reaches(self.draft)).places
        used = {each.station.name for each in self.draft.stored(Deployment, "station")}
        is_unused = used.isdisjoint(spot.name for spot in theirs) and len(self.pairs) == len(self.lines)
        return is_unused or (name in river and line not in river)

    @cached_property
    def _has_listened(self) -> bool:
        """Whether there are detections at a station that would move, or on a line that would."""
        if self.draft.study.pk is None or not (self.moved or self.match.far_lines):
            return False
        stations = {self.expected.station(name) for name in self.moved}
        lines = {self.expected.line(name) for name in self.match.far_lines}
        downloaded = latest_downloads(self.draft.study)
        rows = self.draft.study.deployments.values_list("pk", "station__name", "station__line__name")
        return any(key in downloaded and (name in stations or line in lines) for key, name, line in rows)

    @property
    def tangled(self) -> list[str]:
        """The file's lines that split or join the study's."""
        return [name for name, votes in self.match.votes.items() if votes and name not in self.pairs]

    def _choose(self) -> str:
        doubts = self._doubts()
        if self._is_numbered_afresh or self._came_beside_another:
            choices = [REGROUP, SAME_LINES, APART] if self.tangled else [SAME_LINES, APART]
            return self._ask(doubts, choices) if doubts else APART
        if self._has_listened and self._may_be_another_year:
            why = f"This file has {quoted(self.moved)} elsewhere than the study, which has detections there."
            return self._ask(doubts or [why], [CORRECTION, SAME_LINES, APART])
        return CORRECTION

    @property
    def _may_be_another_year(self) -> bool:
        """Otherwise it plainly corrects a station, and is held as any sheet that moves one."""
        is_split = any(self.expected.line(name) not in self.lines for name in self.tangled)
        has_new = any(
            name not in self.match.same and name not in self.match.far for name in self.file.stations
        )
        return self.is_actel or is_split or has_new or len(self.moved) > 1

    def _doubts(self) -> list[str]:
        doubts = []
        if tangled := self.tangled:
            lines = [line for name in tangled for line in self.match.votes[name]]
            doubts.append(
                f"The stations of this file's {quoted(tangled)} are on the study's {quoted(lines)}, "
                "so lines are split or joined."
            )
        for name, line in self.lookalikes.items():
            km = self.match.far_lines.get(name) or min(
                (self.match.far[each.name] for each in self.arrays[name] if each.name in self.match.far),
                default=0,
            )
            why = f"the names say so, but they are {km:,.1f} km apart" if km else "positions do not tell"
            doubts.append(f'This file\'s "{name}" may be the study\'s "{line}": {why}.')
        return doubts

    @cached_property
    def by_name(self) -> dict[str, str]:
        """Lines that share no station with the study's, but a name that nothing speaks against."""
        taken = {line for votes in self.match.votes.values() for line in votes}
        placed = centres(self.file.spots), centres(self.known)
        return {
            name: line
            for name, votes in self.match.votes.items()
            if not votes
            and (line := self.expected.line(name)) in self.lines
            and line not in taken
            and name not in self.match.far_lines
            and (not self.renumbered or (name in placed[0] and line in placed[1]))
        }

    @cached_property
    def lookalikes(self) -> dict[str, str]:
        """Lines that may be one of the study's, or new."""
        settled = self.pairs | self.by_name
        taken = {line for votes in self.match.votes.values() for line in votes} | set(settled.values())
        rest = [name for name, votes in self.match.votes.items() if not votes and name not in settled]
        stored, found = {spot.name: spot.line for spot in self.known}, {}
        names_are_numbers = sum(bool(self.match.line_at(name)) for name in self.match.far) > 1
        placed = centres(self.file.spots), centres(self.known)
        for name in rest:
            far = [
                stored[self.expected.station(s.name)] for s in self.arrays[name] if s.name in self.match.far
            ]
            line = self.expected.line(name)
            if far and not names_are_numbers:
                found[name] = far[0]
            elif name in self.match.far_lines:
                found |= {} if self._is_numbered_afresh else {name: line}
            elif line in self.lines and not self.is_actel and not (name in placed[0] and line in placed[1]):
                found[name] = line
        if self.is_actel and self.renumbered:
            # A name of its own stands for each line that is not settled, so that it is in a gap.
            own = {f"{name}\n": name for name in self.arrays if name not in settled}
            chain = [settled.get(name, f"{name}\n") for name in self.file.sheet.chain]
            river = Network(ends for ends in stored_reaches(self.draft) if ends[0] in self.lines)
            for gap in gaps(river, Network(pairwise(chain)), {*self.lines, *own}):
                for each, line in zip(gap.listed, gap.stored, strict=False):
                    if own[each] in rest and not (own[each] in placed[0] and line in placed[1]):
                        found.setdefault(own[each], line)
        return {name: line for line, name in {v: k for k, v in found.items() if v not in taken}.items()}

    def _ask(self, doubts: list[str], choices: list[str]) -> str:
        order = Network(stored_reaches(self.draft)).in_order()
        choice = ask_of_rivers(
            self.draft,
            " ".join(doubts),
            [Choice(key, LABELS[key]) for key in choices],
            side((place for place in order if place in self.lines), self.known),
            side((), self.file.spots),
        )
        names = {spot.name for spot in self.match.same.values()} | set(map(self.expected.station, self.moved))
        self.draft.asked_about.update(self.draft.stations[name] for name in names)
        return choice

    def _as_corrected(self) -> Names:
        lines = {name: line for name, line in self.expected.lines.items() if name in self.arrays}
        if self.is_actel:
            self._respell(lines)
        for name in self.arrays:
            if name not in lines and name in lines.values():
                lines[name] = self._new_line(name, lines)
        stations = {name: self.expected.station(name) for name in self.file.stations}
        sites = self.expected.release_sites
        return Names(lines, stations, dict(sites), dict(self.expected.station_lines))

    def _respell(self, lines: dict[str, str]) -> None:
        """The line itself takes its new name, and so keeps its reaches."""
        for name, line in self.renumbered.items():
            place = self.draft.places[line]
            if (
                name in self.draft.places
                or place.is_release_site
                or self.match.votes[name][line] < self.lines[line]
            ):
                continue
            self.draft.labels[id(place)] = line
            self.draft.change(place, name=name)
            self.draft.places[name] = self.draft.places.pop(line)
            lines.pop(name, None)
            for station in self.draft.stations.values():
                if station.line_id == place.pk:
                    station.line = place

    def _as_another_year(self, choice: str) -> Names:
        lines = self.pairs | self.by_name | (self.lookalikes if choice != APART else {})
        for name in self.tangled if choice != APART else ():
            ranked = [line for line, _ in self.match.votes[name].most_common()]
            if line := next(
                (each for each in ranked if choice == SAME_LINES or each not in lines.values()), ""
            ):
                lines[name] = line
        for name in self.arrays:
            if name not in lines:
                lines[name] = self._new_line(name, lines)
        stations, strays = {}, {}
        taken = {spot.name for spot in self.known} | self.file.stations
        stored = {spot.name for spot in self.known}
        for spot in self.file.spots:
            same, there = self.match.same.get(spot.name), self.match.line_at(spot.name)
            if choice == SAME_LINES and there and there != lines[spot.line]:
                strays[spot.name] = there
            if same and (choice != APART or same.line == lines[spot.line]):
                stations[spot.name] = same.name
            elif spot.name in stored and spot.name not in stations:
                stations[spot.name] = free_name(spot.name, taken)
        return Names(lines, stations, self._other_sites(), strays)

    def _new_line(self, name: str, lines: dict[str, str]) -> str:
        """Its own name if that is free, and else its station's, or what its stations' names share."""
        taken = {*self.lines, *lines.values()}
        if self.is_actel:  # whose order must not run through a line that only has the same number
            taken |= {each for ends in stored_reaches(self.draft) for each in ends if self.renumbered}
        if name not in taken:
            return name
        stems = {spot.name.rstrip("0123456789 -_.") for spot in self.arrays[name]}
        stem = self.arrays[name][0].name if len(self.arrays[name]) == 1 else stems.pop()
        is_telling = len(stems) <= 1 and sum(map(str.isalpha, stem)) > 2 and self._is_own_stem(stem, name)
        sites = {row.values["station"] for row in self.file.sheet.release_sites}
        # A line with no station keeps no name from it: it is this one, left by an undo or named by reaches.
        taken |= {*(each for each, place in self.draft.places.items() if place.is_release_site), *sites}
        taken |= self.arrays.keys()
        return stem if is_telling and stem not in taken else free_name(name, taken)

    def _is_own_stem(self, stem: str, name: str) -> bool:
        """Not "Station 3", which another line has or may have."""
        stem = stem.rstrip("0123456789 -_.")
        mine = [spot.name.startswith(stem) for spot in self.arrays[name]]
        return all(mine) and not any(s.name.startswith(stem) for s in self.file.spots if s.line != name)

    def _other_sites(self) -> dict[str, str]:
        """A release site far from the study's of that name is another."""
        sites = {}
        for row in self.file.sheet.release_sites:
            name, at = row.values["station"], _position(row)
            away = {
                each: great_circle_km(at, there)
                for each, place in self.draft.places.items()
                if at
                and name in (each, first_name(each))
                and (there := position_of(place.latitude, place.longitude))
            }
            if name in away and name not in self.arrays:
                nearest = min(away, key=away.__getitem__)
                is_same = away[nearest] <= FARTHEST_SAME_STATION_KM
                sites[name] = nearest if is_same else free_name(name, self.draft.places)
        return sites

    def _is_only_taken_again(self) -> bool:
        """Whether most positions differ, each by no more than a GPS does from one season to the next."""
        shifts = [
            great_circle_km(spot.position, old.position)
            for spot in self.file.spots
            if (old := self.match.same.get(spot.name)) and spot.position and old.position
        ]
        if (self.draft.upload and self.draft.upload.overwrite) or self.moved or not shifts:
            return False
        shifted = sum(map(bool, shifts))
        return shifted > 1 and 2 * shifted > len(shifts) and max(shifts) <= GPS_ERROR_KM

    def _keep_positions(self) -> None:
        def kept(row: Row, stored: dict) -> Row:
            record = stored.get(row.values["station"])
            if record is None or record.latitude is None:
                return row
            return Row(
                row.number, {k: v for k, v in row.values.items() if k not in ("latitude", "longitude")}
            )

        placed = {spot.name: self.draft.stations[spot.name] for spot in self.known}
        self.sheet = replace(
            self.sheet,
            stations=[kept(row, placed) for row in self.sheet.stations],
            release_sites=[kept(row, self.draft.places) for row in self.sheet.release_sites],
        )

    def _clear_up(self) -> None:
        now = {spot.name: spot.line for spot in known_spots(self.draft)}
        before = set(now.values())
        now |= {row.values["station"]: row.values["line"] for row in self.sheet.stations}
        self.emptied = sorted(before - set(now.values()))

    def _tell(self, choice: str) -> None:
        told = []
        for name in self.arrays:
            if (line := self.names.line(name)) != name:
                what = "the study's" if line in self.lines else "a new line,"
                told.append(f'"{name}" is {what} "{line}"')
            elif choice != CORRECTION and line not in self.lines:
                told.append(f'"{name}" is new')
        if told:
            self.draft.warn(
                None,
                f"This file's lines were lined up with the study's by their stations' names and positions: "
                f"{'; '.join(told[:MOST_LINES_TOLD])}. Its year's other files may use its own names.",
            )
        for what, names in [("stations", self.names.stations), ("release sites", self.names.release_sites)]:
            if names:
                kept = listed((f'"{name}" as "{other}"' for name, other in names.items()), 5)
                self.draft.warn(None, f"The study has other {what} of these names, so it keeps {kept}.")


def _position(row: Row) -> Position | None:
    return position_of(row.values.get("latitude"), row.values.get("longitude"))
