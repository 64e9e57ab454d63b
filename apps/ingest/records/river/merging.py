"""Lay a file's reaches into the study's, so that a line of one year only makes no fork."""

from collections.abc import Collection
from itertools import pairwise

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.records.river.matching import centres, position_of
from apps.ingest.records.river.network import Reaches, ends_of
from apps.ingest.records.river.orders import Ends, Gap, Network, gaps, merged, order_by_position, reordered
from apps.ingest.records.river.orders import without as without_lines
from apps.ingest.records.river.rivers import ask_of_rivers, known_spots, quoted, side
from apps.studies.models import Reach
from apps.studies.models.network import ReachType
from apps.studies.positions import Position, great_circle_km
from apps.studies.rules import find_loop
from smoltweb.common.text import listed as in_words

APART = "apart"


class Merger:
    """`rows` are to be put in place of the file's. It has already changed `reaches` to make room for them."""

    def __init__(self, draft: Draft, rows: list[Row], reaches: Reaches, is_chain: bool) -> None:
        self.draft, self.rows, self.reaches, self.is_chain = draft, rows, reaches, is_chain
        self.stored, self.listed = Network(reaches), Network(map(ends_of, rows))
        self.spots = known_spots(draft)
        self.real = {spot.line for spot in self.spots}
        self.lines = self.real | {end for _, end in (*reaches, *self.listed.reaches)}
        self.split: set[Ends] = set()  # whose length is only a share of a longer reach's

    def merge(self, lifted: Collection[str] = ()) -> list[Row]:
        """`lifted` are lines whose place in the study's order no longer holds."""
        if not (self.reaches and self.rows) or find_loop(self.listed.reaches):
            return self.rows
        self.stored = without_lines(self.stored, lifted)
        if self.is_chain:
            self._settle_conflicts()
        elif find_loop([*self.stored.reaches, *self.listed.reaches]):
            return self.rows  # which is refused
        self._settle_bypasses()
        self._apply(merged(self.stored, self.listed, self._orders(), self.real))
        return self.rows

    def _ask(self, why: str, *choices: Choice) -> str:
        sides = (
            side(river.in_order(), [spot for spot in self.spots if spot.line in river.places])
            for river in (self.stored, self.listed)
        )
        return ask_of_rivers(self.draft, why, choices, *sides)

    @property
    def conflicts(self) -> tuple[list[str], list[str]] | None:
        """Lines that the two have in different orders, and release sites that enter in different places."""
        loop = find_loop([*self.stored.reaches, *self.listed.reaches])
        sites = sorted(filter(self._enters_elsewhere, (self.stored.places & self.listed.places) - self.lines))
        return (loop, sites) if loop or sites else None

    def _settle_conflicts(self) -> None:
        if not (conflicts := self.conflicts):
            return
        loop, sites = conflicts
        why = (
            f"The study has {quoted(sorted(set(loop) & self.listed.places))} in another order."
            if loop
            else f"This file and the study have the fish of {quoted(sites)} meet different lines first."
        )
        choice = self._ask(
            why,
            Choice("file_order", "This file is right: change the river for every year"),
            Choice("study_order", "The study is right: use its order for this file's fish too"),
        )
        is_file_right = choice == "file_order"
        if not is_file_right and isinstance(sheet := self.draft.reading.content, Sheet):
            sheet.facts["another_layout"] = True  # so it is no new version of the sheet that gave that order
        wrong, right = (self.stored, self.listed) if is_file_right else (self.listed, self.stored)
        wrong = reordered(wrong, right, self.lines) if loop else wrong
        placed = right.places - self.lines if loop else set(sites)
        wrong = Network(ends for ends in wrong.reaches if ends[0] not in placed)
        self.stored, self.listed = (wrong, right) if is_file_right else (right, wrong)

    def _enters_elsewhere(self, site: str) -> bool:
        """Whether one side's fish start above a line that both have, and the other's below it."""
        if self.stored.below[site] == self.listed.below[site]:
            return False
        return any(
            one.way(site, line)
            and not other.way(site, line)
            and any(other.way(line, at) for at in other.below[site])
            for line in self.stored.places & self.listed.places & self.real
            for one, other in [(self.stored, self.listed), (self.listed, self.stored)]
        )

    def _settle_bypasses(self) -> None:
        """With no stations to go by, a line that a sheet steps over may be absent, mistaken or bypassed."""
        if self.real & self.stored.places:
            return
        absent = self.stored.places - self.listed.places
        ways = [self.stored.way(*ends, absent) for ends in self.listed.reaches if ends not in self.reaches]
        if skipped := [line for way in ways for line in way[1:-1]]:
            choice = self._ask(
                f"This file steps over {quoted(skipped)}, which no station is on yet.",
                Choice("fork", "Add this file's reach as a second route, so that the river forks"),
                Choice("absent", "Keep one river: a line was not there in this file's year"),
            )
            self.real |= set(skipped) if choice == "absent" else set()

    def _orders(self) -> dict[Gap, list[str]]:
        found = [gap for gap in gaps(self.stored, self.listed, self.lines) if self._is_one_stretch(gap)]
        orders = {gap: order_by_position(gap, self.positions) for gap in found}
        if unsure := [gap for gap in found if not orders[gap]]:
            choice = self._ask_of_gaps(unsure)
            for gap in unsure if choice != "fork" else ():
                orders[gap] = [*gap.listed, *gap.stored] if choice == "above" else [*gap.stored, *gap.listed]
        return {gap: order for gap, order in orders.items() if order}

    def _is_one_stretch(self, gap: Gap) -> bool:
        """A sheet of reaches may as well add a tributary, or a branch alone, or mend a misspelt line."""
        if self.is_chain:
            return True
        is_redrawn = gap.below or not self.stored.reaches.keys().isdisjoint(self.listed.reaches)
        return bool(gap.above and is_redrawn and self.real.issuperset(gap.stored))

    def _ask_of_gaps(self, unsure: list[Gap]) -> str:
        if any(self.draft.choice(each) == APART for each in self.draft.questions if each.code == "layout"):
            return "below"  # they stand for one stretch, each in its own years, so either order is right
        ours, theirs = (quoted(line for gap in unsure for line in getattr(gap, name)) for name in _SIDES)
        where = in_words(map(_where, unsure))
        choices = [
            Choice("above", f"One river, with {theirs} above {ours}"),
            Choice("below", f"One river, with {theirs} below {ours}"),
        ]
        choices.insert(
            2 if self.is_chain else 0,
            Choice("fork", "Add it as it stands: it is another branch, or mends a misspelt name"),
        )
        return self._ask(
            f"The study has {ours} and this file has {theirs} {where}, and positions do not show which "
            "comes first. No choice changes which lines heard a fish.",
            *choices,
        )

    @property
    def positions(self) -> dict[str, Position]:
        places = {
            name: position_of(each.latitude, each.longitude) for name, each in self.draft.places.items()
        }
        return {name: at for name, at in places.items() if at} | centres(self.spots)

    def _apply(self, target: list[Ends]) -> None:
        river, given = Network(target), {ends_of(row): row for row in self.rows}
        self.rows = [row for row in self.rows if ends_of(row) in river.reaches]
        added = [ends for ends in target if ends not in given and ends not in self.reaches]
        number = min(row.number for row in given.values())
        self.rows += [Row(number, {"from": start, "to": end}) for start, end in added]
        outgoing = [ends for ends in self.reaches if ends not in river.reaches]
        ways = {ends: river.way(*ends) for ends in outgoing}
        wholes = [(self.reaches.pop(ends), ways[ends]) for ends in outgoing]
        is_lower = self._ask_which_part([(reach, way) for reach, way in wholes if way], given)
        for reach, way in wholes:
            if not (way and self._split(reach, way, given, is_lower)):
                remove_reach(self.draft, reach)
        for ends, row in given.items():
            if ends not in river.reaches and len(way := river.way(*ends)) > 2:
                self._tell_of_absent(row, way)

    def _ask_which_part(self, wholes: list[tuple[Reach, list[str]]], given: dict[Ends, Row]) -> bool:
        """Whether a dam, or an event, goes to the lowest part of its reach."""
        marked = [
            (reach, way) for reach, way in wholes if _is_marked(reach) and not _typed_part(reach, way, given)
        ]
        if not marked:
            return False
        message = (
            f"This file puts a new line inside {in_words(f'the reach from {each}' for each, _ in marked)}, "
            "which is a dam or has events. Say which part has them."
        )
        choices = (
            Choice("upper", in_words(f"{way[0]} to {way[1]}" for _, way in marked)),
            Choice("lower", in_words(f"{way[-2]} to {way[-1]}" for _, way in marked)),
        )
        return self.draft.ask(Question("split_reach", message, choices)) == "lower"

    def _split(self, whole: Reach, way: list[str], given: dict[Ends, Row], is_lower: bool) -> bool:
        """The record lives on as one part, with its events and its turn at a fork."""
        parts = list(pairwise(way))
        if not (new := [ends for ends in parts if ends not in self.reaches]):
            return False
        heir = _typed_part(whole, way, given) or new[-1 if is_lower and _is_marked(whole) else 0]
        heir = heir if heir in new else new[0]
        lengths, was = self._lengths(whole.km, parts, given), str(whole)
        inherited = {
            "zone": whole.zone,
            "reach_type": "" if whole.reach_type == ReachType.DAM else whole.reach_type,
            "covariates": dict(whole.covariates),
        }
        self.draft.labels[id(whole)] = was
        lost = whole.km if whole.km is not None and None in map(lengths.get, new) else None
        for ends in new:
            values = {"start": self.draft.place(ends[0]), "end": self.draft.place(ends[1], is_line=True)}
            if ends == heir:
                self.reaches[ends] = whole
            self.draft.put(self.reaches, ends, Reach, km=lengths.get(ends), **values)
            if ends != heir:
                self.draft.change(self.reaches[ends], **inherited)
        self.split.update(new)
        message = f"The reach from {was} now passes {quoted(way[1:-1])}."
        if lost is not None:
            message += (
                f" It was {lost:g} km long, and its parts have no length: give them one in a reaches sheet."
            )
        elif whole.km is not None and any("km" not in given.get(ends, _NO_ROW).values for ends in new):
            message += " Its length is shared out by the distances between the lines."
        if whole.covariates:
            message += " Each part has its covariates, unless this file gives others."
        if not self.is_chain:
            message += f" If that is a side channel, list the reach from {was} as well."
        self.draft.warn(None, message)
        return True

    def _lengths(self, km: float | None, parts: list[Ends], given: dict[Ends, Row]) -> dict[Ends, float]:
        stored = {ends: self.reaches[ends].km for ends in parts if ends in self.reaches}
        said = {ends: given[ends].values.get("km") for ends in parts if ends in given}
        known = {ends: each for part in (stored, said) for ends, each in part.items() if each is not None}
        rest, at = [ends for ends in parts if ends not in known], self.positions
        if km is None or (left := km - sum(known.values())) < 0:
            return known
        if len(rest) == 1:
            return known | {rest[0]: round(left, 6)}
        if not all(place in at for ends in rest for place in ends):
            return known
        straight = {(start, end): great_circle_km(at[start], at[end]) for start, end in rest}
        total = sum(straight.values()) or 1
        return known | {ends: round(left * each / total, 6) for ends, each in straight.items()}

    def _tell_of_absent(self, row: Row, way: list[str]) -> None:
        message = (
            f'The study has {quoted(way[1:-1])} between "{way[0]}" and "{way[-1]}", and keeps that one '
            "river. A line counts as not listening in a year in which it has no receiver."
        )
        if row.covariates or any(row.values.get(name) for name in ("km", "zone", "reach_type")):
            message += " The parts keep their own lengths and other values, in place of this row's."
        if not self.is_chain:
            message += " If this is a way round, list the other reaches as well."
        self.draft.warn(row, message)


_SIDES = ("stored", "listed")
_NO_ROW = Row(0, {})


def _where(gap: Gap) -> str:
    if gap.above and gap.below:
        return f'between "{gap.above}" and "{gap.below}"'
    return f'below "{gap.above}"' if gap.above else f'above "{gap.below}"'


def _is_marked(reach: Reach) -> bool:
    return reach.reach_type == ReachType.DAM or reach.events.exists()


def _typed_part(whole: Reach, way: list[str], given: dict[Ends, Row]) -> Ends | None:
    """The one part that the file itself calls the dam."""
    dams = [
        ends for ends in pairwise(way) if given.get(ends, _NO_ROW).values.get("reach_type") == ReachType.DAM
    ]
    return dams[0] if len(dams) == 1 and whole.reach_type == ReachType.DAM else None


def remove_reach(draft: Draft, reach: Reach) -> None:
    draft.removed.append(reach)
    if reach.events.exists():
        message = f'This replaces the reach from "{reach.start}" to "{reach.end}", which has events.'
        draft.problems.append(Problem(f"{message} Move or delete them under Records first."))
