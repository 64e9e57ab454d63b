"""The Cormack-Jolly-Seber log likelihood and its gradient, compiled (Cormack 1964; Jolly 1965; Seber 1965).

layout.py lays out its input. A row is one distinct survival or detection probability. Up to a fish's last
detection its fate is known, so that part of the data is a count of successes and failures for each row. What
follows is a tail: with survival s to the next line and detection p there, the chance of never being heard
again is

    tail = (1 - s) + s (1 - p) next tail.

Where a river forks, a row may also be the share r of a route, and a fish's way may be unknown between two
detections too. Both kinds of unknown are sums of branches, one for each reach that leaves a place:

    branch = r ((1 - s) if it may die, else 0) + r s (1 - p) following branch + sibling branch.

Where passage times matter, what is unknown of a fish is a walk instead: see walks.py.
"""

import math

import numpy as np
from numba import uint32

from apps.survival.engine.likelihood.compiling import exact, index_section, number_section, reordered
from apps.survival.engine.likelihood.design_product import multiply_by_design
from apps.survival.engine.likelihood.vector_math import exp, log, log1p
from apps.survival.engine.likelihood.walks import walks

MAX_LOGIT = 600.0
TINY = 1e-290


@reordered
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@exact
def _logistic(logits: np.ndarray, success: np.ndarray, failure: np.ndarray, log_success: np.ndarray) -> None:
    odds = failure  # in three loops, since one long chain of arithmetic leaves the processor waiting
    for row in range(len(logits)):
        odds[row] = exp(-min(abs(logits[row]), MAX_LOGIT))
    for row in range(len(logits)):
        log_success[row] = min(logits[row], 0.0) - log1p(odds[row])
    for row in range(len(logits)):
        larger = 1 / (1 + odds[row])
        smaller = odds[row] * larger
        success[row] = larger if logits[row] > 0 else smaller
        failure[row] = smaller if logits[row] > 0 else larger


@reordered
def _known_part(
    successes: np.ndarray, failures: np.ndarray, log_success: np.ndarray, logits: np.ndarray
) -> float:
    total = 0.0
    for row in range(len(logits)):
        total += (successes[row] + failures[row]) * log_success[row] - failures[row] * logits[row]
    return total


@exact
def _tails(
    indexes: np.ndarray, counts: np.ndarray, success: np.ndarray, failure: np.ndarray, by_success: np.ndarray
) -> float:
    """The tails' log likelihood. Its derivative by each row's probability is added to `by_success`."""
    survival, detection = index_section(indexes, 5), index_section(indexes, 6)
    following = index_section(indexes, 7)  # always an earlier tail; tail 0 is the end of the river
    size = len(counts)
    work = np.empty((3, size))
    tail, log_tail, by_tail = work[0], work[1], work[2]
    tail[0] = 1.0
    for step in range(1, size):
        k = uint32(step)
        tail[k] = failure[survival[k]] + success[survival[k]] * failure[detection[k]] * tail[following[k]]
    for i in range(size):
        log_tail[i] = log(tail[i] + TINY)
    for i in range(size):
        by_tail[i] = counts[i] / (tail[i] + TINY)
    # Neighbours mostly share their line and their next tail, whose sums are stored only when those change.
    line, after, by_missed, by_later = uint32(0), uint32(0), 0.0, 0.0
    for step in range(1, size):
        k = uint32(size - step)
        if detection[k] != line:
            by_success[line] -= by_missed
            line, by_missed = detection[k], 0.0
        if following[k] != after:
            by_tail[after] += by_later
            after, by_later = following[k], 0.0
        survived = by_tail[k] * success[survival[k]]
        by_missed += survived * tail[after]
        by_later += survived * failure[line]
        by_success[survival[k]] += by_tail[k] * (failure[line] * tail[after] - 1)
    by_success[line] -= by_missed
    return _dot(counts, log_tail)


@exact
def _shares(
    indexes: np.ndarray, numbers: np.ndarray, logits: np.ndarray, success: np.ndarray, by_success: np.ndarray
) -> float:
    """Put each route's share in `success`, and give the log likelihood of the routes that are known."""
    fork_start, route = index_section(indexes, 8), index_section(indexes, 9)
    left, counts = number_section(indexes, numbers, 8), number_section(indexes, numbers, 9)
    total = 0.0
    for fork in range(len(left)):
        first, end = fork_start[fork], fork_start[fork + 1]
        highest, odds = logits[route[first]], 0.0
        for k in range(first, end):
            highest = max(highest, logits[route[k]])
        for k in range(first, end):
            success[route[k]] = exp(max(logits[route[k]] - highest, -MAX_LOGIT))
            odds += success[route[k]]
        for k in range(first, end):
            success[route[k]] *= left[fork] / odds
            total += counts[k] * log(success[route[k]])
            by_success[route[k]] += counts[k] / success[route[k]]
    return total


@exact
def _by_route_logits(
    indexes: np.ndarray,
    numbers: np.ndarray,
    success: np.ndarray,
    by_success: np.ndarray,
    by_logit: np.ndarray,
) -> None:
    fork_start, route = index_section(indexes, 8), index_section(indexes, 9)
    left = number_section(indexes, numbers, 8)
    for fork in range(len(left)):
        mean = 0.0
        for k in range(fork_start[fork], fork_start[fork + 1]):
            mean += by_success[route[k]] * success[route[k]] / left[fork]
        for k in range(fork_start[fork], fork_start[fork + 1]):
            by_logit[route[k]] = success[route[k]] * (by_success[route[k]] - mean)


@exact
def _branches(
    indexes: np.ndarray, counts: np.ndarray, success: np.ndarray, failure: np.ndarray, by_success: np.ndarray
) -> float:
    """As _tails. Branch 0 is 1 where it follows, and nothing as a sibling."""
    survival, detection = index_section(indexes, 10), index_section(indexes, 11)
    route, following = index_section(indexes, 12), index_section(indexes, 13)
    sibling, may_die = index_section(indexes, 14), index_section(indexes, 15)
    size, total = len(counts), 0.0
    work = np.empty((3, size))
    branch, given_route, by_branch = work[0], work[1], work[2]
    branch[0], by_branch[0] = 1.0, 0.0
    for k in range(1, size):
        lives = success[survival[k]] * failure[detection[k]] * branch[following[k]]
        given_route[k] = may_die[k] * failure[survival[k]] + lives
        branch[k] = success[route[k]] * given_route[k] + (branch[sibling[k]] if sibling[k] else 0.0)
        by_branch[k] = 0.0
        if counts[k]:
            total += counts[k] * log(branch[k] + TINY)
            by_branch[k] = counts[k] / (branch[k] + TINY)
    for k in range(size - 1, 0, -1):
        by_branch[sibling[k]] += by_branch[k]
        by_success[route[k]] += by_branch[k] * given_route[k]
        taken, later = by_branch[k] * success[route[k]], branch[following[k]]
        by_success[survival[k]] += taken * (failure[detection[k]] * later - may_die[k])
        by_success[detection[k]] -= taken * success[survival[k]] * later
        by_branch[following[k]] += taken * success[survival[k]] * failure[detection[k]]
    return total


@exact
def log_likelihood(
    coefficients: np.ndarray, indexes: np.ndarray, numbers: np.ndarray
) -> tuple[float, np.ndarray]:
    successes, failures = number_section(indexes, numbers, 2), number_section(indexes, numbers, 3)
    km, fixed = number_section(indexes, numbers, 4), number_section(indexes, numbers, 5)
    tail_counts, constant = number_section(indexes, numbers, 6), number_section(indexes, numbers, 7)
    branch_counts, free = number_section(indexes, numbers, 10), len(successes)
    work = np.empty((6, free + len(fixed)))
    success, failure, by_success = work[0], work[1], work[2]
    logits, log_success, slope = work[3, :free], work[4, :free], work[5, :free]

    multiply_by_design(indexes, numbers, coefficients, logits, False)
    _logistic(logits, success, failure, log_success)
    total = constant[0] + _known_part(successes, failures, log_success, logits)
    for row in range(len(by_success)):
        by_success[row] = 0.0
    total += _shares(indexes, numbers, logits, success, by_success)
    by_logit = logits
    for row in range(free):
        by_logit[row] = successes[row] * failure[row] - failures[row] * success[row]
        slope[row] = success[row] * failure[row]
    for row in range(len(km)):  # per km: these rows come first, and their successes are counted in km
        success[row] = math.exp(km[row] * log_success[row])
        slope[row] = km[row] * success[row] * failure[row]
        failure[row] = -math.expm1(km[row] * log_success[row])
    for k in range(len(fixed)):
        success[free + k], failure[free + k] = fixed[k], 1 - fixed[k]

    total += _tails(indexes, tail_counts, success, failure, by_success)
    if len(branch_counts):
        total += _branches(indexes, branch_counts, success, failure, by_success)
    gradient, walk_indexes = np.zeros(len(coefficients)), index_section(indexes, 16)
    if len(walk_indexes):
        walk_numbers = number_section(indexes, numbers, 11)
        total += walks(coefficients, walk_indexes, walk_numbers, success, failure, by_success, gradient)
    for row in range(free):
        by_logit[row] += by_success[row] * slope[row]
    _by_route_logits(indexes, numbers, success, by_success, by_logit)
    multiply_by_design(indexes, numbers, gradient, by_logit, True)
    return total, gradient
