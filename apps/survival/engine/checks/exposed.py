"""What the checks need of a model's exposure, where passage times are in its likelihood."""

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.design.river import River

SHARE_STEP = 0.02  # shares that round alike to this make one kind of fish
NOT_HEARD = 1e-12  # the least chance of having gone unheard


def heard_at_places(model: Model) -> np.ndarray:
    """The detections that the likelihood holds, as a table of fish by places."""
    return model.exposure.heard if model.exposure else model.steps.by_place(model.steps.heard, False)


def exposure_facts(model: Model) -> list[np.ndarray]:
    """Columns in which fish of one kind must agree. A plain fit has none."""
    if not model.exposure:
        return []
    return [*np.ceil(model.exposure.share / SHARE_STEP - 1e-9).T, *model.exposure.heard.T]


def mean_shares(share: np.ndarray, kind: np.ndarray, freq: np.ndarray) -> np.ndarray:
    """Kinds by places. A mean, unlike a rounded share, leaves the expected counts as they were."""
    sums = [np.bincount(kind, freq * column) for column in share.T]
    return np.column_stack(sums) / np.bincount(kind, freq)[:, None]


def chances_given_the_past(
    river: River, heard: np.ndarray, survival: np.ndarray, route: np.ndarray, detection: np.ndarray
) -> np.ndarray:
    """Each fish's chance of being heard at each place, given where it was heard higher up.

    The fish enter at the first place. Tables are those of likelihood/network.py, with any axis of draws.
    """
    # Since a fish was last known: the chance that it gets unheard to a place, and that none has yet heard it.
    arriving, chances = np.zeros((2, *detection.shape))
    arriving[:, 0], unheard = 1, np.ones_like(detection[:, 0])
    for place, name in enumerate(river.places):
        if place:
            hit, is_heard = arriving[:, place] * detection[:, place], heard[:, place]
            chances[:, place] = hit / np.maximum(unheard, NOT_HEARD)
            arriving[:, place] -= hit
            unheard -= hit
            arriving[is_heard] = 0
            arriving[is_heard, place] = unheard[is_heard] = 1
        for reach in river.leaving.get(name, []):
            arriving[:, river.ends[reach]] += arriving[:, place] * survival[:, reach] * route[:, reach]
    return np.clip(chances, 0, 1)
