"""The likelihood of one cohort's histories and passage times together, with its gradient.

The idea is that of Perry et al. (2018) and Hance et al. (2020). From a fish's last detection, at each pace,

    F[k] = sum over the reaches j to k of M[j] A[j, k] r[j, k] S[j, k]       it arrives, by bin of time
    M[k] = F[k] (1 - p[k] on[k])                                             and is missed

where A moves a fish on by a travel time. A leg that ends at k contributes F[k] p[k] in its bin. A tail
contributes 1 - sum over k and bins of F[k] p[k] on[k] G, where G is the chance that the tag still works.
Legs that start at one place at about one time share their F.

Each way has one survival and each line one detection probability, whatever the fit's own formulas say.
Survival may drift with the date of release, or the deaths of late fish would pass for slow travel.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit

from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.passage.cohort import Cohort, Way
from apps.survival.engine.likelihood.passage.legs import NOWHERE
from apps.survival.engine.likelihood.passage.travel import PACES, pace_shares

FEWEST_STARTS, MOST_STARTS = 50, 300  # into which the season is cut
START_STEP = 0.12  # of a long leg's days
UNHEARD = 1e-3  # a tail is followed until lines half as good as they seem would have heard all but this
TINY = 1e-200


class Parameters(NamedTuple):
    """In this order in a vector. Those of times come first."""

    travel: np.ndarray
    tags: np.ndarray
    shortfall: np.ndarray  # log κ, of each line that was ever short of receivers
    survival: np.ndarray  # logits, by way
    route: np.ndarray  # by reach that leaves a fork
    detection: np.ndarray  # by line
    drift: np.ndarray  # one: in the logit of survival, for a standard deviation of lateness


@dataclass
class Line:
    """The starts from which a fish is followed to one line. Tables are of those by bins."""

    starts: np.ndarray
    on: np.ndarray
    shortfall: np.ndarray
    # Each way that leads here, and the rows of the starts that take it: at once, or from their rows above.
    fresh: list[tuple[int, np.ndarray]] = field(default_factory=list)
    carried: list[tuple[int, int, np.ndarray, np.ndarray]] = field(default_factory=list)


@dataclass
class Forward:
    """The recursion at some parameters. Tables by place are of paces by that line's starts by bins."""

    survival: np.ndarray  # by way
    drifted: np.ndarray  # the factor on that, as ways by starts
    route: np.ndarray  # by reach
    detection: np.ndarray  # by place
    power: np.ndarray  # κ, by place
    masses: np.ndarray  # of travel times: ways by paces by bins
    working: np.ndarray  # kinds of tag by bins
    paces: np.ndarray  # fish by paces
    exposure: dict[int, np.ndarray] = field(default_factory=dict)  # starts by bins
    arriving: dict[int, np.ndarray] = field(default_factory=dict)
    missed: dict[int, np.ndarray] = field(default_factory=dict)
    # These are set last.
    moves: np.ndarray = field(init=False)  # with survival and route
    heard: np.ndarray = field(init=False)  # by any line, if the tag works: paces by all starts by bins
    chances: np.ndarray = field(init=False)  # kinds of leg by paces
    posterior: np.ndarray = field(init=False)  # fish by paces
    by_chance: np.ndarray = field(init=False)  # the slope of `value`
    value: float = field(init=False)


class Joint:
    """Legs with one start, and one end and bin or one kind of tag, are one kind."""

    def __init__(self, cohort: Cohort) -> None:
        self.cohort, self.river, legs = cohort, cohort.river, cohort.legs
        is_tail = legs.end == NOWHERE
        silent = np.unique(cohort.is_listening, axis=0, return_inverse=True)[1].ravel()[cohort.member]
        first, self.start = distinct_rows([legs.start, legs.is_release, silent, self._period()], len(legs))
        self.starts = legs.take(first)
        self.time = np.bincount(self.start, legs.time * cohort.freq) / np.bincount(self.start, cohort.freq)
        lateness = cohort.lateness[cohort.member] * cohort.freq
        self.lateness = np.bincount(self.start, lateness) / np.bincount(self.start, cohort.freq)
        self._is_listening = cohort.is_listening[cohort.member[first]]
        self.bin = cohort.grid.bin_of(legs.days)

        keys = [legs.end, self.start, np.where(is_tail, cohort.tags.kind, self.bin)]
        self.examples, self.kind = distinct_rows(keys, len(legs))
        self.extent = np.where(is_tail, self._furthest()[legs.start], legs.end)  # the last place to look at
        self.lines = self._lines()
        shape = len(cohort.fish), len(self.examples)
        self._legs_of_fish = sparse.csr_array((np.ones(len(legs)), (cohort.member, self.kind)), shape=shape)
        self._freq = cohort.data.freq[cohort.fish]

        self.short_lines = [place for place, line in self.lines.items() if line.shortfall.max() > 1e-6]
        self.routes = np.unique(cohort.reaches[self.river.is_route[cohort.reaches]])
        sizes = cohort.travel.size, cohort.tags.size, len(self.short_lines)
        self.time_size = sum(sizes)
        self._ends = np.cumsum([*sizes, len(cohort.ways), len(self.routes), len(cohort.lines)])

    def _period(self) -> np.ndarray:
        """None spans a time at which some line began or ceased to listen."""
        times = self.cohort.legs.time
        changes = np.concatenate(
            [each.changes(times.min(), times.max()) for each in self.cohort.listening.values()]
        )
        span, days = np.subtract(*np.quantile(times, [0.99, 0.01])), self.cohort.legs.days
        long = np.quantile(days[days > 0], 0.85) if days.any() else span
        step = max(
            np.clip(START_STEP * long, span / MOST_STARTS, span / FEWEST_STARTS), self.cohort.grid.edges[1]
        )
        changes = np.unique(changes)[:: 1 + len(changes) // MOST_STARTS]
        return np.floor((times - times.min()) / step) + np.searchsorted(changes, times)

    @cached_property
    def passed_and_heard(self) -> tuple[np.ndarray, np.ndarray]:
        """By place: the fish known to have been heard there or further on, and those that it heard."""
        cohort, legs, below = self.cohort, self.cohort.legs, self.river.places_below
        heard = np.bincount(legs.end + 1, cohort.freq, len(self.river.places) + 1)[1:]
        missed = below[legs.start] & np.vstack([below[:-1].T, below[-1:]])[legs.end]
        return heard + cohort.freq @ (missed & cohort.is_listening[cohort.member]), heard

    def _furthest(self) -> np.ndarray:
        """By the place where a tail starts."""
        passed, heard = self.passed_and_heard
        unheard = np.zeros((len(self.river.places),) * 2)  # from each place, on getting to each
        np.fill_diagonal(unheard, 1)
        missed = 1 - 0.5 * heard / (passed + 2)
        for reach in self.river.downstream:
            start, end = self.river.starts[reach], self.river.ends[reach]
            unheard[:, end] = np.maximum(unheard[:, end], unheard[:, start] * missed[start])
        return ((unheard > UNHEARD) * np.arange(len(unheard))).max(axis=1)

    def _lines(self) -> dict[int, Line]:
        cohort, river, starts, lines = self.cohort, self.river, self.starts, dict[int, Line]()
        extent = np.zeros(len(starts), int)
        np.maximum.at(extent, self.start, self.extent)
        for place in cohort.lines:
            own = np.flatnonzero(river.places_below[starts.start, place] & (extent >= place))
            if not len(own):
                continue
            on, shortfall = cohort.listening[place].during(self.time[own, None] + cohort.grid.edges)
            line = lines[place] = Line(own, on * self._is_listening[own, place, None], shortfall)
            for reach in np.flatnonzero(river.ends == place).tolist():
                above = river.starts[reach]
                for is_release in (False, True):
                    rows = np.flatnonzero(
                        (starts.start[own] == above) & (starts.is_release[own] == is_release)
                    )
                    if len(rows):
                        line.fresh.append((cohort.index[Way(reach, is_release)], rows))
                if above in lines:
                    _, rows, there = np.intersect1d(own, lines[above].starts, return_indices=True)
                    if len(rows):
                        line.carried.append((cohort.index[Way(reach, False)], above, there, rows))
        return lines

    @cached_property
    def _ending(self) -> dict[int, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """By place: the kinds that end there, their rows and bins; or of tails, starts and tags."""
        ends, found = self.cohort.legs.end[self.examples], {}
        for place in (NOWHERE, *self.lines):
            kinds = np.flatnonzero(ends == place)
            legs = self.examples[kinds]
            found[place] = (
                (kinds, self.start[legs], self.cohort.tags.kind[legs])
                if place == NOWHERE
                else (kinds, np.searchsorted(self.lines[place].starts, self.start[legs]), self.bin[legs])
            )
        return found

    def split(self, vector: np.ndarray) -> Parameters:
        return Parameters(*np.split(vector, self._ends))

    def chances(self, vector: np.ndarray) -> Forward:
        """What the parameters mean, with no recursion yet."""
        given, river, cohort = self.split(vector), self.river, self.cohort
        odds = np.ones(len(river.reaches))
        odds[self.routes] = np.exp(given.route)
        detection, power = np.zeros((2, len(river.places)))
        detection[cohort.lines], power[self.short_lines] = expit(given.detection), np.exp(given.shortfall)
        working, known = cohort.tags.working(given.tags)
        found = Forward(
            survival=expit(given.survival),
            drifted=expit(given.survival[:, None] + given.drift * self.lateness)
            / expit(given.survival[:, None]),
            route=odds / np.bincount(river.starts, odds)[river.starts],
            detection=detection,
            power=power,
            masses=cohort.travel.masses(given.travel),
            working=working,
            paces=pace_shares(given.travel[-1], cohort.lateness)[0],
        )
        found.value = known
        return found

    def lasting(self, at: Forward) -> np.ndarray:
        """`masses`, times the chance of taking each way and surviving it."""
        return at.masses * (at.survival * at.route[self.cohort.reaches])[:, None, None]

    def forward(self, vector: np.ndarray, late: np.ndarray | None = None) -> Forward:
        """`late` is a share of each way's fish that is taken from all the bins, and put in these."""
        at, size = self.chances(vector), self.cohort.grid.size
        if late is not None:
            at.masses = at.masses * (1 - late.sum(axis=1))[:, None, None] + late[:, None]
        lasting = self.lasting(at)
        at.moves = self.cohort.grid.transitions(lasting)
        at.heard = np.zeros((len(PACES), len(self.starts), size))
        at.chances = np.empty((len(self.examples), len(PACES)))
        for place, line in self.lines.items():
            arriving = at.arriving[place] = np.zeros((len(PACES), len(line.starts), size))
            for way, rows in line.fresh:
                arriving[:, rows] += lasting[way][:, None] * at.drifted[way, line.starts[rows], None]
            for way, above, there, rows in line.carried:
                leaving = at.missed[above][:, there] * at.drifted[way, line.starts[rows], None]
                arriving[:, rows] += leaving @ at.moves[way]
            power, detection = at.power[place], at.detection[place]
            at.exposure[place] = line.on * np.exp(-power * line.shortfall) if power else line.on
            heard = arriving * (detection * at.exposure[place])
            at.missed[place] = arriving - heard
            at.heard[:, line.starts] += heard
            kinds, rows, bins = self._ending[place]
            at.chances[kinds] = (
                arriving[:, rows, bins] * detection * np.exp(-power * line.shortfall[rows, bins])
            ).T
        kinds, starts, tags = self._ending[NOWHERE]
        at.chances[kinds] = 1 - (at.heard @ at.working.T)[:, starts, tags].T

        np.maximum(at.chances, TINY, out=at.chances)
        logs = self._legs_of_fish @ np.log(at.chances) + np.log(at.paces)
        highest = logs.max(axis=1)
        weights = np.exp(logs - highest[:, None])
        totals = weights.sum(axis=1)
        at.posterior = weights / totals[:, None]
        at.by_chance = self._legs_of_fish.T @ (at.posterior * self._freq[:, None]) / at.chances
        at.value += self._freq @ (np.log(totals) + highest)
        return at

    def value_and_gradient(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        at, given, cohort, river = self.forward(vector), self.split(vector), self.cohort, self.river
        kinds, starts, tags = self._ending[NOWHERE]
        by_tail = np.zeros((len(PACES), len(self.starts), len(at.working)))
        by_tail[:, starts, tags] = -at.by_chance[kinds].T
        by_heard = by_tail @ at.working

        by_lasting, by_move = np.zeros(at.masses.shape), np.zeros(at.moves.shape)
        lasting, by_log_drifted = self.lasting(at), np.zeros(at.drifted.shape)
        by_missed = {place: np.zeros(each.shape) for place, each in at.missed.items()}
        by_log_detection, by_power = np.zeros((2, len(river.places)))
        for place, line in reversed(self.lines.items()):
            chance, by_arriving = at.detection[place] * at.exposure[place], by_missed[place]
            by_hit = by_heard[:, line.starts] - by_arriving
            by_hit *= chance
            by_arriving += by_hit
            by_log_chance = np.einsum("psb,psb->sb", by_hit, at.arriving[place])
            kinds, rows, bins = self._ending[place]
            shortfall, fish = (
                line.shortfall[rows, bins],
                (at.by_chance[kinds] * at.chances[kinds]).sum(axis=1),
            )
            by_arriving[:, rows, bins] += (
                at.by_chance[kinds].T * at.detection[place] * np.exp(-at.power[place] * shortfall)
            )
            by_log_detection[place] = by_log_chance.sum() + fish.sum()
            by_power[place] = -np.vdot(by_log_chance, line.shortfall) - fish @ shortfall
            for way, rows in line.fresh:
                own = by_arriving[:, rows] * at.drifted[way, line.starts[rows], None]
                by_lasting[way] += own.sum(axis=1)
                by_log_drifted[way, line.starts[rows]] += np.einsum("psb,pb->s", own, lasting[way])
            for way, above, there, rows in line.carried:
                own = by_arriving[:, rows] * at.drifted[way, line.starts[rows], None]
                leaving, by_leaving = at.missed[above][:, there], own @ at.moves[way].swapaxes(1, 2)
                by_move[way] += leaving.swapaxes(1, 2) @ own
                by_missed[above][:, there] += by_leaving
                by_log_drifted[way, line.starts[rows]] += np.einsum("psb,psb->s", leaving, by_leaving)

        by_lasting += cohort.grid.by_masses(by_move)
        by_logit = by_log_drifted * (1 - at.survival[:, None] * at.drifted)
        by_log_route = np.bincount(cohort.reaches, by_log_drifted.sum(axis=1), len(river.reaches))
        by_mass = by_lasting * (at.survival * at.route[cohort.reaches])[:, None, None]
        by_trend = self._freq @ (at.posterior * pace_shares(given.travel[-1], cohort.lateness)[1]).sum(axis=1)
        by_working = np.tensordot(by_tail, at.heard, ((0, 1), (0, 1))) if cohort.tags.size else at.working
        gradient = [
            np.append(cohort.travel.gradient(given.travel, by_mass), by_trend),
            cohort.tags.gradient(given.tags, by_working),
            (by_power * at.power)[self.short_lines],
            by_logit.sum(axis=1),
            self.by_logits(at, by_log_route, by_log_detection),
            by_logit.sum(axis=0, keepdims=True) @ self.lateness,
        ]
        return at.value, np.concatenate(gradient)

    def by_logits(self, at: Forward, by_route: np.ndarray, by_detection: np.ndarray) -> np.ndarray:
        """Of routes and then detection, from a gradient by their logs."""
        by_route = by_route - at.route * np.bincount(self.river.starts, by_route)[self.river.starts]
        return np.append(by_route[self.routes], (by_detection * (1 - at.detection))[self.cohort.lines])


def level(vector: np.ndarray) -> np.ndarray:
    """The same parameters with no drift."""
    return np.append(vector[:-1], 0)
