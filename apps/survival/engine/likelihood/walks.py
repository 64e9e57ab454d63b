"""The likelihood of legs whose passage times are unknown, and its gradient, compiled.

passage/ sums the times out as far as it can, and leaves each leg a small Markov chain: a walk. Its nodes are
states of a fish at a place, such as "while the line was out". An arc leaves a node by a reach, and its edges
share the fish out among the nodes at the far end. With `on` the chance that the line listens at a node, and
`hears` that the tag works too, the chance of being heard at or below it is

    value = p hears + (1 - p on) (sum over arcs of r s (sum over edges of weight * value)).

A tail contributes 1 - value at its first node. A leg between two detections contributes the value: there
only its last node hears.

A few more coefficients carry the doubts about travel times and tag life, in standard deviations. They move
the log of `hears` in a tail. The legs that were heard then gain a term that is linear in them, and together
those are a true likelihood of the histories, however far the doubts go. Between two detections they move
multinomial logits. What the times themselves say of them is a quadratic.
"""

import math
from typing import Any

import numpy as np

from apps.survival.engine.likelihood.code_cache import cached_function
from apps.survival.engine.likelihood.compiling import exact, index_section, number_section
from apps.survival.engine.likelihood.design_product import multiply_by_design
from apps.survival.engine.likelihood.vector_math import exp

OFF, DEAD, HEARS = range(3)  # a walk's shares are these for each of its nodes, and then its edges' weights
FURTHEST = 4.0  # standard deviations, beyond which a doubt moves nothing further
# The doubts could take a tail's chance to zero, where a sampler would hit a wall. So below this share of its
# usual chance, its logarithm goes on as a straight line.
SOFT = 0.3
LEAST_TAIL, LEAST_VALUE = 1e-15, 1e-290

# The sections that follow those of the design.
SET_START, SET_END, DOUBTS, IS_TAIL, NODE_START, ARC_START, EDGE_START, TARGET = range(5, 13)
WALK, DETECTION, SURVIVAL, ROUTE = range(13, 17)  # each leg's, and in turn the rows of its nodes and arcs
MOVED = 17  # the shares that the doubts move: the rows of the design
USUAL, CONSTANT, SKEW, PULL, PRECISION, COUNTS = range(2, 8)


@exact
def _shares(doubts: np.ndarray, indexes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    """Those of a set add up to 1."""
    starts, ends = index_section(indexes, SET_START), index_section(indexes, SET_END)
    moved, shares = index_section(indexes, MOVED), number_section(indexes, numbers, USUAL).copy()
    factors = np.empty(len(moved))
    multiply_by_design(indexes, numbers, doubts, factors, False)
    for i in range(len(moved)):
        factors[i] = exp(factors[i])
    for i in range(len(moved)):
        shares[moved[i]] *= factors[i]
    for k in range(len(starts)):
        total = 0.0
        for i in range(starts[k], ends[k]):
            total += shares[i]
        total = 1 / total
        for i in range(starts[k], ends[k]):
            shares[i] *= total
    return shares


@exact
def _by_doubts(
    shares: np.ndarray, by_share: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, by_doubt: np.ndarray
) -> None:
    starts, ends = index_section(indexes, SET_START), index_section(indexes, SET_END)
    for k in range(len(starts)):
        mean = 0.0
        for i in range(starts[k], ends[k]):
            mean += shares[i] * by_share[i]
        for i in range(starts[k], ends[k]):
            by_share[i] -= mean
    moved = index_section(indexes, MOVED)
    by_log = np.empty(len(moved))
    for i in range(len(moved)):
        by_log[i] = by_share[moved[i]] * shares[moved[i]]
    multiply_by_design(indexes, numbers, by_doubt, by_log, True)


@exact
def _legs(
    indexes: np.ndarray,
    numbers: np.ndarray,
    shares: np.ndarray,
    by_share: np.ndarray,
    success: np.ndarray,
    failure: np.ndarray,
    by_success: np.ndarray,
) -> float:
    is_tail, node_start = index_section(indexes, IS_TAIL), index_section(indexes, NODE_START)
    arc_start, edge_start = index_section(indexes, ARC_START), index_section(indexes, EDGE_START)
    walk, detection = index_section(indexes, WALK), index_section(indexes, DETECTION)
    survival, route = index_section(indexes, SURVIVAL), index_section(indexes, ROUTE)
    target, counts = index_section(indexes, TARGET), number_section(indexes, numbers, COUNTS)
    usual, work = number_section(indexes, numbers, USUAL), np.empty((4, len(arc_start)))
    value, onward, hearing, by_value, later = work[0], work[1], work[2], work[3], np.empty(len(edge_start))
    total, one, three, hears = 0.0, np.uint64(1), np.uint64(3), np.uint64(HEARS)

    def evaluate(first: Any, end: Any, node_slot: Any, arc_slot: Any, moved: float, unmoved: float) -> float:
        """The value is linear in `hears`, so this can mix that which the doubts moved with the usual."""
        nodes, edges = edge_start[arc_start[first]], three * end  # where its two kinds of share begin
        for step in range(first, end):
            node, ahead = first + end - one - step, 0.0
            for arc in range(arc_start[node], arc_start[node + one]):
                within, slot = 0.0, arc_slot + arc - arc_start[first]
                for edge in range(edge_start[arc], edge_start[arc + one]):
                    within += shares[edges + edge] * value[target[edge]]
                later[arc] = within
                ahead += success[route[slot]] * success[survival[slot]] * within
            row, own = detection[node_slot + node - first], nodes + three * node
            onward[node], by_value[node] = ahead, 0.0
            hearing[node] = moved * shares[own + hears] + unmoved * usual[own + hears]
            value[node] = success[row] * hearing[node] + (failure[row] + success[row] * shares[own]) * ahead
        return value[first]

    node_slot: Any = np.uint64(0)
    arc_slot: Any = np.uint64(0)
    for leg in range(len(walk)):
        first: Any = np.uint64(node_start[walk[leg]])
        end: Any = np.uint64(node_start[walk[leg] + one])
        nodes, edges = edge_start[arc_start[first]], three * end
        sign, moved, gain = -1.0 if is_tail[walk[leg]] else 1.0, 1.0, 0.0
        chance = (sign < 0) + sign * evaluate(first, end, node_slot, arc_slot, 1.0, 0.0)
        for node in range(first, end if sign < 0 else first):
            gain += max(shares[nodes + three * node + hears] - usual[nodes + three * node + hears], 0.0)
        least = 0.0
        if chance < SOFT * (chance + gain):
            least = SOFT * max(1 - evaluate(first, end, node_slot, arc_slot, 0.0, 1.0), LEAST_TAIL)
            moved = -1 / least if chance < least else 1.0
            unmoved = SOFT * (chance / least - 1) / least if chance < least else 0.0
            evaluate(first, end, node_slot, arc_slot, moved, unmoved)
        if least and chance < least:
            total += counts[leg] * (math.log(least) + chance / least - 1)
            by_value[first] = counts[leg]
        else:
            chance = max(chance, LEAST_TAIL if sign < 0 else LEAST_VALUE)
            total += counts[leg] * math.log(chance)
            by_value[first] = sign * counts[leg] / chance

        for node in range(first, end):
            row, own, by_own = detection[node_slot + node - first], nodes + three * node, by_value[node]
            by_success[row] += by_own * (hearing[node] - (1 - shares[own]) * onward[node])
            by_share[own] += by_own * success[row] * onward[node]
            by_share[own + hears] += by_own * success[row] * moved
            by_own *= failure[row] + success[row] * shares[own]
            for arc in range(arc_start[node], arc_start[node + one]):
                slot = arc_slot + arc - arc_start[first]
                taken, lived = success[route[slot]], success[survival[slot]]
                by_success[route[slot]] += by_own * lived * later[arc]
                by_success[survival[slot]] += by_own * taken * later[arc]
                by_later = by_own * taken * lived
                for edge in range(edge_start[arc], edge_start[arc + one]):
                    by_value[target[edge]] += by_later * shares[edges + edge]
                if sign > 0:
                    for edge in range(edge_start[arc], edge_start[arc + one]):
                        by_share[edges + edge] += by_later * value[target[edge]]
        node_slot += end - first
        arc_slot += arc_start[end] - arc_start[first]
    return total


@exact
def walks(
    coefficients: np.ndarray,
    indexes: np.ndarray,
    numbers: np.ndarray,
    success: np.ndarray,
    failure: np.ndarray,
    by_success: np.ndarray,
    gradient: np.ndarray,
) -> float:
    """The log likelihood. Its derivatives are added to `by_success`, and for the doubts to `gradient`."""
    columns, total = index_section(indexes, DOUBTS), number_section(indexes, numbers, CONSTANT)[0]
    pull, precision = number_section(indexes, numbers, PULL), number_section(indexes, numbers, PRECISION)
    skew, size = number_section(indexes, numbers, SKEW), len(columns)
    work = np.empty((3, size))
    moves, slope, by_move = work[0], work[1], work[2]
    for i in range(size):
        doubt, back = coefficients[columns[i]], 0.0
        shrink = (1 + (doubt / FURTHEST) ** 8) ** -0.125
        moves[i] = math.expm1(skew[i] * doubt * shrink) / skew[i]
        slope[i], by_move[i] = (1 + skew[i] * moves[i]) * shrink**9, pull[i]
        for j in range(size):
            back += precision[i * size + j] * coefficients[columns[j]]
        total += pull[i] * moves[i] - doubt * back / 2
        gradient[columns[i]] -= back

    shares = _shares(moves, indexes, numbers)
    by_share = np.zeros(len(shares))
    total += _legs(indexes, numbers, shares, by_share, success, failure, by_success)
    _by_doubts(shares, by_share, indexes, numbers, by_move)
    for i in range(size):
        gradient[columns[i]] += by_move[i] * slope[i]
    return total


@cached_function
def walks_alone(
    doubts: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, success: np.ndarray, failure: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """At given probabilities: the log likelihood, and its gradient by the doubts and by those."""
    gradient, by_success = np.zeros(len(doubts)), np.zeros(len(success))
    return walks(doubts, indexes, numbers, success, failure, by_success, gradient), gradient, by_success
