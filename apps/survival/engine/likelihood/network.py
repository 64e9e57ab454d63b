"""The chances of histories in a river that forks, fish by fish. Tables may have a last axis of draws."""

import numpy as np

from apps.survival.engine.design.river import River


def alive_at_places(river: River, entry: np.ndarray, survival: np.ndarray, route: np.ndarray) -> np.ndarray:
    """The chance that each fish gets to each place."""
    alive = np.zeros((len(entry), len(river.places), *survival.shape[2:]))
    alive[np.arange(len(entry)), entry] = 1
    for reach in river.downstream:
        alive[:, river.ends[reach]] += alive[:, river.starts[reach]] * route[:, reach] * survival[:, reach]
    return alive


def log_chances_of_histories(
    river: River,
    entry: np.ndarray,
    heard: np.ndarray,
    survival: np.ndarray,
    route: np.ndarray,
    detection: np.ndarray,
) -> np.ndarray:
    """Backward from the sea. A detection starts afresh, so a long history does not underflow."""
    draws = (..., *[None] * (survival.ndim - 2))
    heard_so_far, places = np.cumsum(heard, axis=1), np.arange(len(river.places))
    is_over = heard_so_far == heard_so_far[:, -1:]  # nothing was heard after this place
    is_end = ~np.isin(places, river.starts)
    rest = np.zeros(detection.shape) + (is_over & is_end)[draws]  # of the history, given a fish at the place
    for reach in reversed(river.downstream):
        start, end = river.starts[reach], river.ends[reach]
        leaps = heard_so_far[:, end - 1] > heard_so_far[:, start]
        onward = np.where(heard[:, end][draws], detection[:, end], (1 - detection[:, end]) * rest[:, end])
        dies = (1 - survival[:, reach]) * is_over[:, start][draws]
        rest[:, start] += route[:, reach] * (dies + survival[:, reach] * onward * ~leaps[draws])
    with np.errstate(divide="ignore"):
        return np.log(np.where((heard | (entry[:, None] == places))[draws], rest, 1)).sum(axis=1)
