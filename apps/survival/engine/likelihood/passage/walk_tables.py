"""A cohort's walks as flat tables, with the doubts that move them, for the kernel in walks.py."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.linalg import block_diag

from apps.survival.engine.design.variables import distinct_rows, members_of
from apps.survival.engine.likelihood.packing import pack
from apps.survival.engine.likelihood.passage.joint import Forward, Joint
from apps.survival.engine.likelihood.passage.legs import NOWHERE
from apps.survival.engine.likelihood.passage.mode import Mode
from apps.survival.engine.likelihood.passage.stretches import LEAST_WEIGHT, Daily, Shares, Stretch
from apps.survival.engine.likelihood.walks import walks_alone

FIRST, LAST = -1, -2  # the `place` of the nodes at which a fish is known
NO_WALK = -1
LEAST_PRECISION = 0.05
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
    set_sizes: np.ndarray  # of the shares that add up to 1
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
    slopes: np.ndarray  # of the shares' logits: doubts by shares
    # The rest of the log likelihood: constant + pull @ doubts - doubts @ precision @ doubts / 2.
    constant: float
    pull: np.ndarray
    precision: np.ndarray


def walks_of(joint: Joint, mode: Mode, daily: dict[str, Daily], log_chance: float) -> Walks:
    """At the mode they have the joint likelihood's slope and curvature, and the histories' `log_chance`."""
    cohort, legs = joint.cohort, joint.cohort.legs.take(joint.examples)
    at, walk, count = _by_time_alone(joint, mode.point), np.full(len(legs), NO_WALK), 0
    stretches = []
    for kinds in members_of(distinct_rows([legs.start, legs.is_release, legs.end], len(legs))[1]):
        start, end, below = legs.start[kinds[0]], legs.end[kinds[0]], joint.river.places_below
        if below[start].any() if end == NOWHERE else (below[start] & below[:-1, end]).any():
            stretches.append(Stretch(joint, kinds, at, daily))
            walk[kinds] = count + stretches[-1].walk
            count = walk.max() + 1
    usual = [each.shares(at) for each in stretches]
    kept = [_Kept(*pair) for pair in zip(stretches, usual, strict=True)]
    graph = Graph.joined([each.graph(shares) for each, shares in zip(kept, usual, strict=True)])

    def flat(point: np.ndarray) -> np.ndarray:
        moved = _by_time_alone(joint, point)
        return np.concatenate([np.zeros(0), *(each.flat(each.stretch.shares(moved)) for each in kept)])

    slopes = np.zeros((len(mode.directions), len(graph.usual)))
    for row, direction in zip(slopes, mode.directions, strict=True):
        # A chord, and over the mean: the tangent at a tiny share would soon make it all of its set.
        more, less = flat(mode.point + direction), flat(mode.point - direction)
        row[:] = (more - less) / 2 / np.maximum((more + less + 4 * graph.usual) / 6, 1e-300)
    values = {
        name: np.concatenate([np.zeros(0), *(each.values[name][each.has_node] for each in stretches)])
        for name in daily
    }
    size = len(slopes)
    bare = Walks(graph, walk[joint.kind], values, slopes, 0.0, np.zeros(size), np.zeros((size, size)))

    value, gradient, curvature = _at_the_mode(joint, at, bare)
    heard, is_plain = cohort.legs.end != NOWHERE, (bare.of_leg == NO_WALK) & (cohort.legs.end != NOWHERE)
    plain = cohort.way_of(cohort.legs.take(is_plain))
    value += cohort.freq[heard] @ np.log(at.detection[cohort.legs.end[heard]])
    value += cohort.freq[is_plain] @ np.log(at.survival[plain] * at.route[cohort.reaches[plain]])
    sizes, vectors = np.linalg.eigh(np.diag(mode.curvature) - curvature)
    precision = vectors * np.maximum(sizes, LEAST_PRECISION) @ vectors.T
    return Walks(graph, bare.of_leg, values, slopes, log_chance - value, -gradient, precision)


def _by_time_alone(joint: Joint, point: np.ndarray) -> Forward:
    at = joint.forward(point)
    at.moves = joint.cohort.grid.transitions(at.masses)
    return at


class _Kept:
    """The slots that a stretch's walks use."""

    def __init__(self, stretch: Stretch, usual: Shares) -> None:
        self.stretch, self.nodes = stretch, stretch.has_node
        self.arcs = self.nodes[:, stretch.arc_node]
        self.edges = (
            self.arcs[:, stretch.edge_arc] & self.nodes[:, stretch.edge_node] & (usual.edges > LEAST_WEIGHT)
        )

    def flat(self, shares: Shares) -> np.ndarray:
        table = np.hstack([shares.nodes.reshape(len(self.nodes), -1), shares.edges])
        return table[np.hstack([np.repeat(self.nodes, 3, axis=1), self.edges])]

    def graph(self, usual: Shares) -> Graph:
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
            set_sizes=sets[sets > 0],
            usual=self.flat(usual),
        )


def _at_the_mode(joint: Joint, at: Forward, walks: Walks) -> tuple[float, np.ndarray, np.ndarray]:
    """The walks' log likelihood, its gradient by the doubts, and minus its Hessian."""
    graph, has_walk, size = walks.graph, walks.of_leg != NO_WALK, len(walks.slopes)
    counts = np.bincount(walks.of_leg[has_walk], joint.cohort.freq[has_walk], len(graph.nodes))
    success = np.concatenate(
        [at.survival, at.route, at.detection, [1, 0]]
    )  # so that LAST and FIRST find theirs
    detection = np.where(graph.place < 0, len(success), len(at.survival) + len(at.route)) + graph.place
    rows = detection, graph.way, len(at.survival) + graph.reach
    packed = packed_walks([walks], graph, np.arange(len(counts)), counts, rows, first_doubt=0)

    def evaluate(doubts: np.ndarray) -> tuple[float, np.ndarray]:
        return walks_alone(doubts, *packed, success, 1 - success)

    value, gradient = evaluate(np.zeros(size))
    curvature = (
        np.reshape([gradient - evaluate(step)[1] for step in NUDGE * np.eye(size)], (size, size)) / NUDGE
    )
    return value, gradient, (curvature + curvature.T) / 2


def packed_walks(
    cohorts: Sequence[Walks],
    graph: Graph,
    walks: np.ndarray,
    counts: np.ndarray,
    rows: tuple[np.ndarray, np.ndarray, np.ndarray],
    first_doubt: int,
) -> tuple[np.ndarray, np.ndarray]:
    """`graph` joins the cohorts'. `rows` are of detection, survival and route, for each leg's walk in turn."""
    sizes = [len(each.slopes) for each in cohorts]
    doubts, node_start = first_doubt + np.arange(sum(sizes)), _starts(graph.nodes)
    arc_start, edge_start = _starts(graph.arcs), _starts(graph.edges)
    design = [
        _starts([len(each.graph.usual) for each in cohorts]),
        np.zeros(len(cohorts) + 1, int),
        doubts[:0],
    ]
    target = graph.skip + np.repeat(node_start[:-1], np.diff(edge_start[arc_start[node_start]]))
    return pack(
        [
            *(*design, _starts(sizes), doubts, _starts(graph.set_sizes), doubts),
            *(graph.is_tail, node_start, arc_start, edge_start, target, walks, *rows),
        ],
        [
            np.zeros(0),
            np.concatenate([each.slopes.ravel() for each in cohorts]),
            graph.usual,
            np.array([sum(each.constant for each in cohorts)]),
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
