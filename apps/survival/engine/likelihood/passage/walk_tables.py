"""A cohort's walks as flat tables, with the doubts that move them, for the kernel in walks.py."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import xlogy

from apps.survival.engine.design.variables import distinct_rows, members_of
from apps.survival.engine.likelihood.packing import pack
from apps.survival.engine.likelihood.passage.exposure import passing
from apps.survival.engine.likelihood.passage.joint import Forward, Joint, level
from apps.survival.engine.likelihood.passage.legs import NOWHERE
from apps.survival.engine.likelihood.passage.mode import LEAST_CURVATURE, LOGIT_SD, Doubts
from apps.survival.engine.likelihood.passage.stretches import LEAST_WEIGHT, Daily, Shares, Stretch
from apps.survival.engine.likelihood.walks import HEARS, walks_alone

FIRST, LAST = -1, -2  # the `place` of the nodes at which a fish is known
NO_WALK = -1
LEAST_SLOPE, STEEPEST, MOST_SKEW, LEAST_PRECISION = 1e-5, 1.0, 0.35, 0.05
NUDGE = 1e-4


@dataclass(frozen=True)
class Graph:
    is_tail: np.ndarray  # by walk
    nodes: np.ndarray  # how many it has
    place: np.ndarray  # by node
    arcs: np.ndarray
    way: np.ndarray  # by arc: of its cohort
    reach: np.ndarray
    edges: np.ndarray
    skip: np.ndarray  # by edge: its target, counted from the walk's first node
    set_sizes: np.ndarray  # of the shares that add up to 1; negative in a tail, where they need not
    usual: np.ndarray  # the shares, where there is no doubt

    @classmethod
    def joined(cls, graphs: Sequence["Graph"]) -> "Graph":
        none = np.zeros(0, int)
        return cls(
            *(np.concatenate([none, *(getattr(each, name.name) for each in graphs)]) for name in fields(cls))
        )

    def nodes_and_arcs(self, walks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of each of these walks in turn."""
        nodes = _ranges(_starts(self.nodes), walks)
        return nodes, _ranges(_starts(self.arcs), nodes)


@dataclass(frozen=True)
class Walks:
    graph: Graph
    of_leg: np.ndarray  # NO_WALK where a leg has nothing unknown
    values: dict[str, np.ndarray]  # of daily variables, by node
    # A doubt d makes a move of (exp(skew d) - 1) / skew, since a run can be far less heard, but not far more.
    skew: np.ndarray
    slopes: np.ndarray  # of the shares' logs: moves by shares
    # The rest of the log likelihood: constant + pull @ moves - doubts @ precision @ doubts / 2.
    constant: float
    pull: np.ndarray
    precision: np.ndarray


def walks_of(
    joint: Joint, mode: np.ndarray, doubts: Doubts, daily: dict[str, Daily], log_chance: float
) -> Walks:
    """At the mode they have the joint likelihood's slope and curvature, and the histories' `log_chance`.

    They are made with no drift, which is for the fit's own model to have or not.
    """
    legs, drifting, mode = joint.cohort.legs.take(joint.examples), mode, level(mode)
    at, walk, count = _by_time_alone(joint, mode), np.full(len(legs), NO_WALK), 0
    stretches = []
    for kinds in members_of(distinct_rows([legs.start, legs.is_release, legs.end], len(legs))[1]):
        start, end, below = legs.start[kinds[0]], legs.end[kinds[0]], joint.river.places_below
        if below[start].any() if end == NOWHERE else (below[start] & below[:-1, end]).any():
            stretches.append(Stretch(joint, kinds, at, daily))
            walk[kinds] = count + stretches[-1].walk
            count = walk.max() + 1
    kept = [_Kept(each, each.shares(at)) for each in stretches]
    graph = Graph.joined([each.graph() for each in kept])

    moves = [(NUDGE * each, None, _skew(joint, mode, each)) for each in doubts.directions]
    late = [(0 * mode, NUDGE * shares, skew) for shares, skew in doubts.stragglers]
    slopes, pull = np.zeros((doubts.count, len(graph.usual))), np.zeros(doubts.count)
    as_deaths = np.zeros((doubts.count, len(joint.cohort.ways)))
    for index, (step, stragglers, _) in enumerate((*moves, *late)):
        moved = _by_time_alone(joint, mode + step, stragglers)
        slopes[index] = np.concatenate([pull[:0], *(each.change(at, moved) for each in kept)]) / NUDGE
        if stragglers is None:
            with_drift = joint.forward(drifting + step).value - joint.forward(drifting).value
            pull[index] = (moved.value - at.value - with_drift) / NUDGE
        else:
            as_deaths[index] = stragglers.sum(axis=1) / NUDGE
    values = {
        name: np.concatenate([np.zeros(0), *(each.values[name][each.has_node] for each in stretches)])
        for name in daily
    }
    skew = np.array([each for *_, each in (*moves, *late)])
    slopes, none = slopes.clip(-STEEPEST, STEEPEST), np.zeros((len(slopes),) * 2)
    bare = Walks(graph, walk[joint.kind], values, skew, slopes, 0.0, np.zeros(len(slopes)), none)
    walks = _calibrated(bare, joint, mode, log_chance, as_deaths)
    return replace(walks, pull=walks.pull + pull)


def _skew(joint: Joint, point: np.ndarray, direction: np.ndarray) -> float:
    """How the logs of the shares that lines could hear bend along a direction."""
    less, usual, more = (
        np.log([(each.audible or 0) + 1e-3 for each in passing(joint, joint.chances(point + step)).values()])
        for step in (-direction, 0 * direction, direction)
    )
    slopes = (more - less) / 2
    skew = (more + less - 2 * usual) @ slopes / (slopes @ slopes + 1e-12)
    return float(np.copysign(np.clip(abs(skew), 1e-3, MOST_SKEW), skew))


def _calibrated(
    walks: Walks, joint: Joint, point: np.ndarray, log_chance: float, as_deaths: np.ndarray
) -> Walks:
    """With the quadratic that leaves each doubt a mean of 0 and a variance of 1, as at the mode.

    The data cannot tell stragglers from deaths, so such a doubt pulls as `as_deaths` in each way would.
    """
    cohort, legs, graph, size = joint.cohort, joint.cohort.legs, walks.graph, len(walks.slopes)
    routes, lines = len(cohort.ways), len(cohort.ways) + len(joint.river.reaches)  # where their rows begin
    is_heard, has_walk, rows = legs.end != NOWHERE, walks.of_leg != NO_WALK, lines + len(joint.river.places)
    counts = np.bincount(walks.of_leg[has_walk], cohort.freq[has_walk], len(graph.nodes))
    detection = np.where(graph.place < 0, rows + 2, lines) + graph.place
    slots = np.arange(len(counts)), detection, graph.way, routes + graph.reach
    ways, plain = cohort.way_of(legs.take(is_heard & ~has_walk)), cohort.freq[is_heard & ~has_walk]
    known = np.bincount(
        np.concatenate([ways, routes + cohort.reaches[ways], lines + legs.end[is_heard]]),
        np.concatenate([plain, plain, cohort.freq[is_heard]]),
        rows,
    )

    def evaluate(packed: tuple[np.ndarray, np.ndarray], step: np.ndarray) -> tuple[float, np.ndarray]:
        """`step` is in the doubts, and then in the logits."""
        at = joint.chances(point + np.pad(step[size:], (joint.time_size, 1)))
        success = np.concatenate(
            [at.survival, at.route, at.detection, [1, 0]]
        )  # last, those of LAST and FIRST
        value, by_doubt, by_success = walks_alone(step[:size], *packed, success, 1 - success)
        by_survival, *others = np.split(known + (by_success * success)[:rows], [routes, lines])
        gradient = np.concatenate([by_doubt, by_survival * (1 - at.survival), joint.by_logits(at, *others)])
        return value + xlogy(known, success[:rows]).sum(), gradient

    steps = NUDGE * np.eye(size + len(point) - joint.time_size - 1)
    value, gradient = evaluate(packed_walks([walks], graph, slots, counts, 0), 0 * steps[0])
    by_log_survival = gradient[size : size + routes] / (1 - joint.chances(point).survival)
    walks = replace(walks, constant=log_chance - value, pull=-gradient[:size] - as_deaths @ by_log_survival)
    packed = packed_walks([walks], graph, slots, counts, 0)
    bends = np.array([evaluate(packed, -step)[1] - evaluate(packed, step)[1] for step in steps]) / (2 * NUDGE)
    bends = (bends + bends.T) / 2
    values, vectors = np.linalg.eigh(bends[size:, size:] + np.eye(len(steps) - size) / LOGIT_SD**2)
    crossed = bends[:size, size:] @ vectors / np.sqrt(np.maximum(values, LEAST_CURVATURE / LOGIT_SD**2))
    values, vectors = np.linalg.eigh(np.eye(size) - bends[:size, :size] + crossed @ crossed.T)
    return replace(walks, precision=vectors * np.maximum(values, LEAST_PRECISION) @ vectors.T)


def _by_time_alone(joint: Joint, point: np.ndarray, late: np.ndarray | None = None) -> Forward:
    at = joint.forward(point, late)
    at.moves = joint.cohort.grid.transitions(at.masses)
    return at


class _Kept:
    """The slots that a stretch's walks use."""

    def __init__(self, stretch: Stretch, usual: Shares) -> None:
        self.stretch, self.usual, self.nodes = stretch, usual, stretch.has_node
        self.arcs = self.nodes[:, stretch.arc_node]
        self.edges = (
            self.arcs[:, stretch.edge_arc] & self.nodes[:, stretch.edge_node] & (usual.edges > LEAST_WEIGHT)
        )

    def flat(self, shares: Shares) -> np.ndarray:
        table = np.hstack([shares.nodes.reshape(len(self.nodes), -1), shares.edges])
        return table[np.hstack([np.repeat(self.nodes, 3, axis=1), self.edges])]

    def change(self, at: Forward, moved: Forward) -> np.ndarray:
        """In the logs of the shares, as walks.py moves them."""
        stretch, usual = self.stretch, self.usual
        if not stretch.is_tail:
            new, same_arc = stretch.shares(moved), stretch.edge_arc[:, None] == stretch.edge_arc
            # What times say of the route is held still: so little else may say that the two would run off.
            edges = new.edges * (usual.edges @ same_arc) / np.maximum(new.edges @ same_arc, 1e-300)
            change = self.flat(Shares(new.nodes, edges)) - self.flat(usual)
            return change / np.maximum(self.flat(usual), LEAST_WEIGHT)
        before, after = (stretch.first_heard(each, at.by_chance.sum(axis=1)) for each in (at, moved))
        nodes = np.zeros(usual.nodes.shape)
        nodes[..., HEARS] = (after - before) / np.maximum(before, 1e-300) * (usual.nodes[..., HEARS] > 0)
        return self.flat(Shares(nodes, 0 * usual.edges))

    def graph(self) -> Graph:
        stretch, nodes, arcs, edges = self.stretch, self.nodes, self.arcs, self.edges

        def counts(kept: np.ndarray, owner: np.ndarray, size: int) -> np.ndarray:
            return kept @ (1 * (owner[:, None] == np.arange(size)))

        place = stretch.node_place.copy()
        place[0], place[-1] = FIRST, place[-1] if stretch.is_tail else LAST
        way = np.broadcast_to(stretch.arc_way, arcs.shape)[arcs]
        sets = np.hstack([3 * nodes, counts(edges, stretch.edge_set, stretch.edge_set.max() + 1)])
        return Graph(
            is_tail=np.full(len(nodes), stretch.is_tail),
            nodes=nodes.sum(axis=1),
            place=np.broadcast_to(place, nodes.shape)[nodes],
            arcs=counts(arcs, stretch.arc_node, nodes.shape[1])[nodes],
            way=way,
            reach=stretch.joint.cohort.reaches[way],
            edges=counts(edges, stretch.edge_arc, arcs.shape[1])[arcs],
            skip=(np.cumsum(nodes, axis=1) - 1)[:, stretch.edge_node][edges],
            set_sizes=sets[sets > 0] * (-1 if stretch.is_tail else 1),
            usual=self.flat(self.usual),
        )


def packed_walks(
    cohorts: Sequence[Walks], graph: Graph, legs: tuple[np.ndarray, ...], counts: np.ndarray, first_doubt: int
) -> tuple[np.ndarray, np.ndarray]:
    """`graph` joins the cohorts'. `legs` are each one's walk, and then the rows of those walks in turn."""
    sizes = [len(each.slopes) for each in cohorts]
    doubts, node_start = np.arange(sum(sizes)), _starts(graph.nodes)
    arc_start, edge_start = _starts(graph.arcs), _starts(graph.edges)
    target = graph.skip + np.repeat(node_start[:-1], np.diff(edge_start[arc_start[node_start]]))
    is_moved = [np.abs(each.slopes).max(axis=0, initial=0) > LEAST_SLOPE for each in cohorts]
    groups, sets = _starts([each.sum() for each in is_moved]), _starts(np.abs(graph.set_sizes))
    moved = np.flatnonzero(np.concatenate(is_moved))
    is_set = (graph.set_sizes > 0) & (np.diff(np.searchsorted(moved, sets)) > 0)
    return pack(
        [
            *(groups, np.zeros(len(groups), int), doubts[:0], _starts(sizes), doubts),
            *(sets[:-1][is_set], sets[1:][is_set], first_doubt + doubts),
            *(graph.is_tail, node_start, arc_start, edge_start, target, *legs, moved),
        ],
        [
            np.zeros(0),
            np.concatenate(
                [each.slopes[:, own].ravel() for each, own in zip(cohorts, is_moved, strict=True)]
            ),
            graph.usual,
            np.array([sum(each.constant for each in cohorts)]),
            np.concatenate([each.skew for each in cohorts]),
            np.concatenate([each.pull for each in cohorts]),
            block_diag(
                *(each.precision for each in cohorts if each.precision.size), np.zeros((0, 0))
            ).ravel(),
            counts,
        ],
    )


def _starts(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    return np.append(0, np.cumsum(counts)).astype(int)


def _ranges(starts: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """From each chosen start up to the next, one after another."""
    counts = starts[chosen + 1] - starts[chosen]
    return np.repeat(starts[chosen] - _starts(counts)[:-1], counts) + np.arange(counts.sum())
