"""The likelihood of legs whose passage times are unknown, and its gradient, compiled.

passage/ sums the times out as far as it can, and leaves each leg a small Markov chain: a walk. Its nodes are
states of a fish at a place, such as "while the line was out". An arc leaves a node by a reach, and its edges
share the fish out among the nodes at the far end. With `on` the chance that the line listens at a node, and
`hears` that the tag works too, the chance of being heard at or below it is

    value = p hears + (1 - p on) (sum over arcs of r s (sum over edges of weight * value)).

A tail contributes 1 - value at its first node. A leg between two detections contributes the value: there
only its last node hears.

Weights and exposures are multinomial logits in a few more coefficients, the doubts about travel times and
tag life. The rest of what the data say of those is a quadratic.
"""

import math

import numpy as np

from apps.survival.engine.likelihood.code_cache import cached_function
from apps.survival.engine.likelihood.compiling import exact, index_section, number_section
from apps.survival.engine.likelihood.design_product import multiply_by_design
from apps.survival.engine.likelihood.vector_math import exp

OFF, DEAD, HEARS = range(3)  # a walk's shares are these for each of its nodes, and then its edges' weights
FURTHEST = 30.0  # that a doubt moves a logit
LEAST_TAIL, LEAST_VALUE = 1e-15, 1e-290


@exact
def _shares(coefficients: np.ndarray, indexes: np.ndarray, numbers: np.ndarray) -> np.ndarray:
    set_start, usual = index_section(indexes, 5), number_section(indexes, numbers, 2)
    shares = np.empty(len(usual))
    multiply_by_design(indexes, numbers, coefficients, shares, False)
    for i in range(len(shares)):
        shares[i] = usual[i] * exp(max(min(shares[i], FURTHEST), -FURTHEST))
    for k in range(len(set_start) - 1):
        total = 0.0
        for i in range(set_start[k], set_start[k + 1]):
            total += shares[i]
        total = 1 / total
        for i in range(set_start[k], set_start[k + 1]):
            shares[i] *= total
    return shares


@exact
def _by_doubts(
    shares: np.ndarray, by_share: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, gradient: np.ndarray
) -> None:
    set_start = index_section(indexes, 5)
    for k in range(len(set_start) - 1):
        mean = 0.0
        for i in range(set_start[k], set_start[k + 1]):
            mean += shares[i] * by_share[i]
        for i in range(set_start[k], set_start[k + 1]):
            by_share[i] = shares[i] * (by_share[i] - mean)
    multiply_by_design(indexes, numbers, gradient, by_share, True)


@exact
def _quadratic(
    coefficients: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, gradient: np.ndarray
) -> float:
    doubts, total = index_section(indexes, 6), number_section(indexes, numbers, 3)[0]
    pull, precision = number_section(indexes, numbers, 4), number_section(indexes, numbers, 5)
    for i in range(len(doubts)):
        back = 0.0
        for j in range(len(doubts)):
            back += precision[i * len(doubts) + j] * coefficients[doubts[j]]
        total += coefficients[doubts[i]] * (pull[i] - back / 2)
        gradient[doubts[i]] += pull[i] - back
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
    is_tail, node_start, arc_start = (
        index_section(indexes, 7),
        index_section(indexes, 8),
        index_section(indexes, 9),
    )
    edge_start, target = index_section(indexes, 10), index_section(indexes, 11)
    # Each leg's walk, and in turn the rows of its nodes and of its arcs.
    walk, detection = index_section(indexes, 12), index_section(indexes, 13)
    survival, route = index_section(indexes, 14), index_section(indexes, 15)
    counts, shares = number_section(indexes, numbers, 6), _shares(coefficients, indexes, numbers)
    by_share, work = np.zeros(len(shares)), np.empty((3, len(arc_start)))
    value, onward, by_value, later = work[0], work[1], work[2], np.empty(len(edge_start))
    total, node_slot, arc_slot = 0.0, np.uint64(0), np.uint64(0)
    one, three = np.uint64(1), np.uint64(3)
    for leg in range(len(walk)):
        first, end = np.uint64(node_start[walk[leg]]), np.uint64(node_start[walk[leg] + one])
        first_arc = np.uint64(arc_start[first])
        nodes, edges = np.uint64(edge_start[first_arc]), three * end  # where its two kinds of share begin
        for step in range(first, end):
            node, ahead = first + end - one - step, 0.0
            for arc in range(arc_start[node], arc_start[node + one]):
                within, slot = 0.0, arc_slot + arc - first_arc
                for edge in range(edge_start[arc], edge_start[arc + one]):
                    within += shares[edges + edge] * value[target[edge]]
                later[arc] = within
                ahead += success[route[slot]] * success[survival[slot]] * within
            row, own = detection[node_slot + node - first], nodes + three * node
            onward[node], by_value[node] = ahead, 0.0
            missed = failure[row] + success[row] * shares[own]
            value[node] = success[row] * shares[own + np.uint64(HEARS)] + missed * ahead

        sign = -1.0 if is_tail[walk[leg]] else 1.0
        chance = max(1 - value[first], LEAST_TAIL) if sign < 0 else value[first] + LEAST_VALUE
        total += counts[leg] * math.log(chance)
        by_value[first] = sign * counts[leg] / chance
        for node in range(first, end):
            row, own, by_own = detection[node_slot + node - first], nodes + three * node, by_value[node]
            hears = own + np.uint64(HEARS)
            by_success[row] += by_own * (shares[hears] - (1 - shares[own]) * onward[node])
            by_share[own] += by_own * success[row] * onward[node]
            by_share[hears] += by_own * success[row]
            by_own *= failure[row] + success[row] * shares[own]
            for arc in range(arc_start[node], arc_start[node + one]):
                slot = arc_slot + arc - first_arc
                taken, lived = success[route[slot]], success[survival[slot]]
                by_success[route[slot]] += by_own * lived * later[arc]
                by_success[survival[slot]] += by_own * taken * later[arc]
                by_later = by_own * taken * lived
                for edge in range(edge_start[arc], edge_start[arc + one]):
                    by_share[edges + edge] += by_later * value[target[edge]]
                    by_value[target[edge]] += by_later * shares[edges + edge]
        node_slot += end - first
        arc_slot += arc_start[end] - first_arc
    _by_doubts(shares, by_share, indexes, numbers, gradient)
    return total + _quadratic(coefficients, indexes, numbers, gradient)


@cached_function
def walks_alone(
    doubts: np.ndarray, indexes: np.ndarray, numbers: np.ndarray, success: np.ndarray, failure: np.ndarray
) -> tuple[float, np.ndarray]:
    """At given probabilities: the log likelihood, and its gradient by the doubts."""
    gradient, by_success = np.zeros(len(doubts)), np.zeros(len(success))
    return walks(doubts, indexes, numbers, success, failure, by_success, gradient), gradient
