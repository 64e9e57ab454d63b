"""The likelihood fish by fish, in NumPy, for checks and tests of fit. A chain is a network with no fork.

It is the recursion of kernel.py. `survival` and `route` are tables of fish by reaches, and `detection` and
`heard` of fish by places. The probabilities may have a last axis of draws.
"""

import numpy as np

from apps.survival.engine.design.river import River

PLACES_AT_ONCE = 8  # so few chances can be multiplied without underflow, which saves logarithms


def alive_at_places(river: River, entry: np.ndarray, survival: np.ndarray, route: np.ndarray) -> np.ndarray:
    """The chance that each fish gets to each place."""
    alive = np.zeros((len(entry), len(river.places), *survival.shape[2:]))
    alive[np.arange(len(entry)), entry] = 1
    for reach in river.downstream:
        arrives = alive[:, river.starts[reach]] * survival[:, reach]
        alive[:, river.ends[reach]] += route[:, reach] * arrives if river.is_route[reach] else arrives
    return alive


def chances_of_next_events(
    river: River, heard: np.ndarray, survival: np.ndarray, route: np.ndarray, detection: np.ndarray
) -> np.ndarray:
    """For a fish at each place: the chance of being next heard where `heard` has it, or else never again."""
    draws = (..., *[None] * (survival.ndim - 2))
    heard_so_far = np.cumsum(heard, axis=1)
    is_over = heard_so_far == heard_so_far[:, -1:]  # nothing was heard after this place
    chances = np.zeros(detection.shape)
    mouths = np.setdiff1d(river.ends, river.starts)
    chances[:, mouths] = is_over[:, mouths][draws]
    for reach in reversed(river.downstream):
        start, end = river.starts[reach], river.ends[reach]
        onward = (1 - detection[:, end]) * chances[:, end]
        onward[heard[:, end]] = detection[heard[:, end], end]
        onward[heard_so_far[:, end - 1] > heard_so_far[:, start]] = 0  # it would leap over a detection
        onward *= survival[:, reach]
        onward[is_over[:, start]] += 1 - survival[is_over[:, start], reach]
        chances[:, start] += route[:, reach] * onward if river.is_route[reach] else onward
    return chances


def log_chances_of_histories(
    river: River,
    entry: np.ndarray,
    heard: np.ndarray,
    survival: np.ndarray,
    route: np.ndarray,
    detection: np.ndarray,
) -> np.ndarray:
    """A history is what follows its release, and then what follows each of its detections."""
    chances = chances_of_next_events(river, heard, survival, route, detection)
    chances[~heard & (entry[:, None] != np.arange(len(river.places)))] = 1
    pieces = np.split(chances, range(PLACES_AT_ONCE, len(river.places), PLACES_AT_ONCE), axis=1)
    with np.errstate(divide="ignore"):
        return np.sum([np.log(each.prod(axis=1)) for each in pieces], axis=0)
