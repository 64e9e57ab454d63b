"""Sum the unknown times out of the legs that run between the same two places, leaving a walk for each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from apps.survival.engine.design.variables import distinct_rows
from apps.survival.engine.likelihood.passage.cohort import Origin
from apps.survival.engine.likelihood.passage.joint import Forward, Joint
from apps.survival.engine.likelihood.passage.legs import NOWHERE
from apps.survival.engine.likelihood.passage.states import SMALL_VARIANCE, states_of, variance

ALIKE = 0.12  # walks are merged where their shares differ by less
# A daily variable counts as a probability would, at this much for each standard deviation.
DAILY_WEIGHT, DAILY_ALIKE = 0.2, 0.05
ORDER_WEIGHT = 0.3  # of being early or late, at a place that only passes on what happened above it
LEAST_WEIGHT = 1e-4  # of an edge
LEAST_COUNT = 0.01  # of a place far down a tail
MOST_SPREADING = 4  # of a variance


class Daily(NamedTuple):
    """A variable of the day."""

    on: Callable[[np.ndarray, np.ndarray], np.ndarray]  # for some fish, at some times
    sd: float
    is_of_lines: bool  # detection uses it, and not only the reaches that lead on


class Shares(NamedTuple):
    """Tables of walks by slots, of which a walk uses those that it has."""

    nodes: np.ndarray  # with a last axis for off, dead and hears
    edges: np.ndarray


class Stretch:
    """Kinds of leg are merged into walks with the weights that keep the gradient of their likelihood.

    A walk has a slot for each state of each place, for each reach that leaves one of those, and for each
    state at which that arrives.
    """

    def __init__(self, joint: Joint, kinds: np.ndarray, at: Forward, daily: dict[str, Daily]) -> None:
        """`at.moves` must be without survival and route, here and in `shares`."""
        self.joint, self.kinds, cohort, river = joint, kinds, joint.cohort, joint.river
        self._legs = joint.examples[kinds]
        legs = cohort.legs.take(self._legs)
        self.origin, self.end = Origin(int(legs.start[0]), bool(legs.is_release[0])), int(legs.end[0])
        self.is_tail = self.end == NOWHERE
        is_within = river.places_below[self.origin.place] & (
            np.arange(len(river.places)) <= joint.extent[self._legs[0]]
        )
        if not self.is_tail:
            is_within &= river.places_below[:-1, self.end]
        self.unknown: list[int] = np.flatnonzero(is_within).tolist()
        self.places = [self.origin.place, *self.unknown, *([] if self.is_tail else [self.end])]
        self.ways = [way for way in cohort.ways_from(self.origin) if river.ends[way.reach] in self.places]
        self._rows = {
            place: np.searchsorted(joint.lines[place].starts, joint.start[self._legs])
            for place in self.unknown
        }

        times = joint.time[joint.start[self._legs], None] + cohort.grid.middles
        values = {name: each.on(legs.fish[:, None], times) for name, each in daily.items()}
        mass = self._masses(at, *self._sides(at))
        unheard = self._unheard(at)
        self._states = self._cut(at, mass, unheard, daily, values)
        self.walk = self._merged(at, mass, unheard, daily, values)
        self._merge = sparse.csr_array((np.ones(len(kinds)), (self.walk, np.arange(len(kinds)))))

        self.node_place = np.repeat(self.places, [self._states[place].shape[1] for place in self.places])
        arcs = [
            (node, way)
            for node, place in enumerate(self.node_place)
            for way in self.ways
            if river.starts[way.reach] == place
        ]
        self.arc_node, self.arc_way = np.array([(node, cohort.index[way]) for node, way in arcs]).T
        arrives = river.ends[cohort.reaches[self.arc_way], None] == self.node_place
        self.edge_arc, self.edge_node = np.nonzero(arrives)
        self.edge_set = self.edge_arc if self.is_tail else self.arc_node[self.edge_arc]

        self.has_node = self._by_node(mass, dict.fromkeys(self.unknown, 1.0), 1.0) > 0
        self.values = {name: self._node_values(mass, each) for name, each in values.items()}

    def _node_values(self, mass: dict[int, np.ndarray], values: np.ndarray) -> np.ndarray:
        """Each state's mean, spread out to the variance of the days themselves: or effects would shrink."""
        weights, sums, squares = (
            self._by_node(mass, dict.fromkeys(self.unknown, values**power), 0.0) for power in range(3)
        )
        same_place = self.node_place[:, None] == self.node_place
        whole = np.maximum(weights @ same_place, 1e-300)
        centre = sums @ same_place / whole
        apart = sums / np.maximum(weights, 1e-300) - centre
        between = (weights * apart**2) @ same_place / whole
        ratio = (squares @ same_place / whole - centre**2) / np.maximum(between, 1e-300)
        return np.clip(
            centre + apart * np.sqrt(np.clip(ratio, 1, MOST_SPREADING)), values.min(), values.max()
        )

    def _sides(self, at: Forward) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
        """By place: the chance of getting there in each bin, and from there to the end, if there is one."""
        cohort, river = self.joint.cohort, self.joint.river
        before = cohort.arrivals(self.origin, at.masses, at.moves)
        if self.is_tail:
            return before, dict.fromkeys(self.places, np.ones((1, 1, 1)))
        after = {self.end: np.eye(cohort.grid.size)[None, self.joint.bin[self._legs]]}
        for way in reversed(self.ways):
            if (start := river.starts[way.reach]) != self.origin.place:
                ahead = after[river.ends[way.reach]] @ at.moves[cohort.index[way]].swapaxes(1, 2)
                after[start] = after.get(start, 0) + ahead
        return before, after

    def _masses(
        self, at: Forward, before: dict[int, np.ndarray], after: dict[int, np.ndarray]
    ) -> dict[int, np.ndarray]:
        """By place, as kinds by bins."""
        paces = at.by_chance[self.kinds]
        if self.is_tail:
            return {place: paces @ before[place] for place in self.unknown}
        return {
            place: (paces.T[..., None] * before[place][:, None] * after[place]).sum(axis=0)
            for place in self.places[1:]
        }

    def _unheard(self, at: Forward) -> dict[int, np.ndarray]:
        """By place, as a column: how much it counts. A tail seldom gets far down the river unheard."""
        if not self.is_tail:
            return dict.fromkeys(self.unknown, np.ones((len(self.kinds), 1)))
        found = {
            place: at.arriving[place].sum(axis=2).mean(axis=0)[rows, None]
            for place, rows in self._rows.items()
        }
        most = np.max([np.full((len(self.kinds), 1), 1e-300), *found.values()], axis=0)
        return {place: np.sqrt(np.maximum(each / most, LEAST_COUNT)) for place, each in found.items()}

    def _exposures(self, at: Forward, place: int) -> tuple[np.ndarray, np.ndarray]:
        """The chance that the line listens, and that it hears too. Only in a tail might it."""
        on = at.exposure[place][self._rows[place]]
        return on, on * (at.working[self.joint.cohort.tags.kind[self._legs]] if self.is_tail else 0)

    def _daily_at(
        self, place: int, daily: dict[str, Daily], values: dict[str, np.ndarray]
    ) -> list[np.ndarray]:
        leads_on = any(self.joint.river.starts[way.reach] == place for way in self.ways)
        return [
            values[name] * DAILY_WEIGHT / each.sd
            for name, each in daily.items()
            if leads_on or each.is_of_lines
        ]

    def _cut(
        self,
        at: Forward,
        mass: dict[int, np.ndarray],
        unheard: dict[int, np.ndarray],
        daily: dict[str, Daily],
        values: dict[str, np.ndarray],
    ) -> dict[int, np.ndarray]:
        """A mean exposure is exact unless it goes with something else that varies, so only then is it cut."""
        river, count = self.joint.river, len(self.kinds)
        shares = {place: mass[place] / mass[place].sum(axis=1, keepdims=True) for place in self.unknown}
        exposures = {place: self._exposures(at, place) for place in self.unknown}
        days = {place: self._daily_at(place, daily, values) for place in self.unknown}

        def varies(place: int, features: list[np.ndarray]) -> np.ndarray:
            return sum((variance(shares[place], each) for each in features), np.zeros(count)) > SMALL_VARIANCE

        acts = {place: varies(place, [exposures[place][0], *days[place]]) for place in self.unknown}
        shows = {place: acts[place] | varies(place, [exposures[place][1]]) for place in self.unknown}
        forks = [river.starts[way.reach] for way in self.ways if river.is_route[way.reach]]
        states = dict.fromkeys(self.places, np.ones((count, 1, self.joint.cohort.grid.size)))
        for place in self.unknown:
            above, below = np.zeros((2, count, 1), bool)
            above |= any(
                river.places_below[fork, place] and fork not in river.starts[river.ends == place]
                for fork in forks
            )
            for other in self.unknown:
                above |= river.places_below[other, place] & acts[other][:, None]
                below |= river.places_below[place, other] & shows[other][:, None]
            on, hears = exposures[place]
            order = ORDER_WEIGHT * np.cumsum(shares[place], axis=1) * (above & below)
            # What goes with the place above counts as that place does.
            higher = np.max(
                [unheard[each] for each in (place, *river.starts[river.ends == place]) if each in unheard],
                axis=0,
            )
            features = [
                on * below * unheard[place],
                (hears if self.is_tail else on * ~below) * above * higher,
            ]
            features += [each * unheard[place] for each in (order, *days[place])]
            states[place] = 1.0 * states_of(shares[place], features)
        return states

    def _merged(
        self,
        at: Forward,
        mass: dict[int, np.ndarray],
        unheard: dict[int, np.ndarray],
        daily: dict[str, Daily],
        values: dict[str, np.ndarray],
    ) -> np.ndarray:
        """Each kind's walk."""
        whole = at.by_chance[self.kinds].sum(axis=1) if self.is_tail else mass[self.end].sum(axis=1)
        keys = []
        for place in self.unknown:
            weights = self._states[place] * mass[place][:, None]
            totals = weights.sum(axis=2)
            features = [each / ALIKE for each in self._exposures(at, place)]
            features += [each / DAILY_ALIKE for each in self._daily_at(place, daily, values)]
            features = [each * unheard[place].mean() for each in features]
            keys += [totals > 0, np.round(totals / whole[:, None] / ALIKE * unheard[place].mean())]
            keys += [
                np.round((weights @ each[..., None])[..., 0] / np.maximum(totals, 1e-300))
                for each in features
            ]
        return distinct_rows([column for key in keys for column in key.T], len(self.kinds))[1]

    def _by_node(
        self, mass: dict[int, np.ndarray], features: dict[int, np.ndarray | float], known: float
    ) -> np.ndarray:
        """Walks by nodes: the sum over its bins of mass times feature. The leg's two ends have `known`."""
        return np.hstack(
            [
                self._merge @ (self._states[place] @ (mass[place] * features[place])[..., None])[..., 0]
                if place in features
                else np.full((self._merge.shape[0], 1), known)
                for place in self.places
            ]
        )

    def shares(self, at: Forward) -> Shares:
        cohort, river, (before, after) = self.joint.cohort, self.joint.river, self._sides(at)
        mass, exposures = (
            self._masses(at, before, after),
            {place: self._exposures(at, place) for place in self.unknown},
        )
        whole = np.maximum(self._by_node(mass, dict.fromkeys(self.unknown, 1.0), 1.0), 1e-300)
        on, hears = (
            self._by_node(mass, {place: each[side] for place, each in exposures.items()}, 0.0) / whole
            for side in (0, 1)
        )
        if not self.is_tail:
            on[:, -1] = hears[:, -1] = 1

        paces, walks = at.by_chance[self.kinds].T[..., None, None], self._merge.shape[0]
        edges = np.empty((walks, len(self.edge_arc)))
        for way in self.ways:
            index, start, end = cohort.index[way], river.starts[way.reach], river.ends[way.reach]
            if start == self.origin.place:
                arrives = at.masses[index][:, None, None]
            else:
                states = self._states[start]
                moves = before[start][..., None] * at.moves[index]
                arrives = (states.reshape(-1, states.shape[2]) @ moves).reshape(-1, *states.shape)
            pairs = (arrives * (paces * after[end][:, :, None])).sum(axis=0) @ self._states[end].swapaxes(
                1, 2
            )
            edges[:, self.arc_way[self.edge_arc] == index] = self._merge @ pairs.reshape(len(self.kinds), -1)
        totals = edges @ (self.edge_set[:, None] == self.edge_set)
        nodes = np.stack([1 - on, on - hears, hears], axis=2).clip(0, 1)
        return Shares(nodes, edges / np.maximum(totals, 1e-300))

    def first_heard(self, at: Forward, weights: np.ndarray) -> np.ndarray:
        """Tails by nodes: the chance that its line is the next to hear. `weights` are by kind of leg."""
        paces = at.by_chance[self.kinds]
        paces = paces * (weights[self.kinds] / paces.sum(axis=1))[:, None]
        working, chances = at.working[self.joint.cohort.tags.kind[self._legs]], [np.ones(len(self.kinds))]
        for place, rows in self._rows.items():
            arriving = at.arriving[place][:, rows]
            chances.append(np.einsum("kp,pkb,kb->k", paces, arriving, at.exposure[place][rows] * working))
        return (self._merge @ np.transpose(chances))[:, np.searchsorted(self.places, self.node_place)]
