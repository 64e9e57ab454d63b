"""What passage times do to a cohort's chances of being heard: fish by fish, and as shares of its run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.passage.cohort import Origin, Way
from apps.survival.engine.likelihood.passage.joint import Forward, Joint
from apps.survival.engine.likelihood.passage.legs import NOWHERE

LEAST = 1e-9


def shares_given_the_past(joint: Joint, at: Forward) -> tuple[np.ndarray, float]:
    """`Exposure.share` of the cohort's fish, and the log chance of their histories that follows from it."""
    cohort, legs, river = joint.cohort, joint.cohort.legs, joint.river
    logs = np.log(at.chances)[joint.kind]
    earlier = np.cumsum(logs, axis=0) - logs
    paces = softmax(earlier - earlier[legs.is_first][cohort.member] + np.log(at.paces)[cohort.member], axis=1)

    shares = np.full((len(cohort.fish), len(river.places)), LEAST)  # beyond where a tail is followed
    unheard = {place: 1.0 * (legs.start == place) for place in range(len(river.places))}
    chances, is_tail = np.ones(len(legs)), legs.end == NOWHERE
    for place, line in joint.lines.items():
        own = np.flatnonzero(river.places_below[legs.start, place] & (joint.extent >= place))
        alive = np.zeros(len(own))
        for reach in np.flatnonzero(river.ends == place).tolist():
            plain, new = (at.survival[cohort.index.get(Way(reach, each), 0)] for each in (False, True))
            is_new = legs.is_release[own] & (legs.start[own] == river.starts[reach])
            alive += unheard[river.starts[reach]][own] * at.route[reach] * np.where(is_new, new, plain)
        by_tag = (at.arriving[place] * at.exposure[place]) @ at.working.T
        rows = np.searchsorted(line.starts, joint.start[own])
        audible = (by_tag[:, rows, cohort.tags.kind[own]].T * paces[own]).sum(axis=1)
        share = np.clip(audible / np.maximum(alive, 1e-300), LEAST, 1)
        heard = alive * share * at.detection[place]
        shares[cohort.member[own], place], unheard[place][own] = share, alive - heard
        chances[own] = np.where(legs.end[own] == place, heard, chances[own] - is_tail[own] * heard)
    return shares, float(cohort.freq @ np.log(np.maximum(chances, LEAST**2)))


@dataclass(frozen=True)
class Passing:
    """A cohort's passages at one line, as tables of kinds of fish by bins."""

    edges: np.ndarray  # the times between the bins
    fish: np.ndarray
    listened_for: np.ndarray  # those of them whose histories have the line
    on: np.ndarray  # the chance that the line hears one, against its best
    working: np.ndarray  # and that the tag works
    end: float  # of the line's season

    def before(self, time: float) -> np.ndarray:
        return np.clip((time - self.edges[:, :-1]) / np.diff(self.edges), 0, 1)

    def share(self, of: np.ndarray) -> float:
        return float(np.vdot(self.fish, of) / self.fish.sum())

    @cached_property
    def audible(self) -> float | None:
        """The share that could be heard, of the fish that it listened for."""
        total = self.listened_for.sum()
        return float(np.vdot(self.listened_for, self.on * self.working) / total) if total else None

    def by_then(self, times: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
        totals = np.cumsum(np.pad(self.fish * weights, ((0, 0), (1, 0))), axis=1)
        return np.sum([np.interp(times, *each) for each in zip(self.edges, totals, strict=True)], axis=0)


def passing(joint: Joint, at: Forward) -> dict[int, Passing]:
    """By line. Fish that were removed count as if they had gone on."""
    cohort, first = joint.cohort, np.flatnonzero(joint.cohort.legs.is_first)
    examples, kind = distinct_rows([joint.start[first], cohort.tags.kind[first]], len(first))
    legs = cohort.legs.take(first[examples])
    fish = np.zeros((len(examples), at.paces.shape[1]))
    np.add.at(fish, kind, at.paces * cohort.freq[first, None])
    lasting = joint.lasting(at)
    moves = cohort.grid.transitions(lasting)
    tables = {place: np.zeros((len(examples), cohort.grid.size)) for place in cohort.lines}
    for origin in {Origin(*each) for each in zip(legs.start.tolist(), legs.is_release.tolist(), strict=True)}:
        own = (legs.start == origin.place) & (legs.is_release == origin.is_release)
        factors = _drifted(joint, at, origin, joint.start[first[examples[own]]])
        for place, arrivals in cohort.arrivals(origin, lasting, moves).items():
            tables[place][own] = fish[own] @ arrivals * factors[place][:, None]

    edges = joint.time[joint.start[first[examples]], None] + cohort.grid.edges
    working, found = at.working[cohort.tags.kind[first[examples]]], {}
    for place, table in tables.items():
        on, shortfall = cohort.listening[place].during(edges)
        listened_for = table * cohort.is_listening[examples, place, None]
        end = cohort.listening[place].end(cohort.legs.time.max())
        found[place] = Passing(
            edges, table, listened_for, on * np.exp(-at.power[place] * shortfall), working, end
        )
    return found


def _drifted(joint: Joint, at: Forward, origin: Origin, starts: np.ndarray) -> dict[int, np.ndarray]:
    """By place: the factor by which drift changes the chance of getting there from each of these starts."""
    cohort, river = joint.cohort, joint.river
    alive = {origin.place: np.ones(1 + len(starts))}  # first, with no drift
    for way in cohort.ways_from(origin):
        index, end = cohort.index[way], river.ends[way.reach]
        chances = at.route[way.reach] * at.survival[index] * np.append(1, at.drifted[index, starts])
        alive[end] = alive.get(end, 0) + alive[river.starts[way.reach]] * chances
    return {place: each[1:] / each[0] for place, each in alive.items()}
