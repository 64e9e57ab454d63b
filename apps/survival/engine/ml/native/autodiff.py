"""Reverse-mode automatic differentiation of the log of a product of cells (Griewank and Walther 2008).

A tape lists simple steps, which compiled code runs forward and back. The first values are the logits of some
rows. Each step adds a value, from two earlier ones and a number.
"""

import math

import numpy as np

from apps.survival.engine.likelihood.compiling import exact

CONSTANT, ADD, LOG_OF_SUM, LOG_OF_LOGISTIC = 0.0, 1.0, 2.0, 3.0
STEP = 4  # numbers: what to do, the two values, and the number


@exact
def run_tape(logits: np.ndarray, tape: np.ndarray, by_logit: np.ndarray) -> float:
    """The last value. Its derivatives go to `by_logit`."""
    first, size = len(logits), len(logits) + len(tape) // STEP
    work = np.zeros((4, size))
    values, by_value, by_left, by_right = work[0], work[1], work[2], work[3]
    for k in range(first):
        values[k] = logits[k]
    for k in range(first, size):
        at = STEP * (k - first)
        step, left, right, number = (
            tape[at],
            values[int(tape[at + 1])],
            values[int(tape[at + 2])],
            tape[at + 3],
        )
        if step == CONSTANT:
            values[k] = number
        elif step == ADD:
            values[k], by_left[k], by_right[k] = left + number * right, 1.0, number
        elif step == LOG_OF_SUM:
            values[k] = max(left, right) + math.log1p(math.exp(-abs(left - right)))
            by_left[k], by_right[k] = math.exp(left - values[k]), math.exp(right - values[k])
        else:
            values[k] = number * (min(left, 0.0) - math.log1p(math.exp(-abs(left))))
            by_left[k] = number / (1 + math.exp(min(left, 700.0)))
    by_value[size - 1] = 1.0
    for k in range(size - 1, first - 1, -1):
        at = STEP * (k - first)
        by_value[int(tape[at + 1])] += by_value[k] * by_left[k]
        by_value[int(tape[at + 2])] += by_value[k] * by_right[k]
    for k in range(first):
        by_logit[k] = by_value[k]
    return min(values[size - 1], 0.0)
