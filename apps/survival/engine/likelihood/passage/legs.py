"""Cut histories into legs. Each runs from where a fish was known to where it was next heard, if anywhere."""

from dataclasses import dataclass, fields

import numpy as np

from apps.survival.engine.design.model import Model

NOWHERE = -1


@dataclass(frozen=True)
class Legs:
    """Fish by fish, and downstream. A fish's last leg is its tail, which ends NOWHERE."""

    fish: np.ndarray
    start: np.ndarray  # a place of the river
    end: np.ndarray
    is_release: np.ndarray
    time: np.ndarray  # at its start
    days: np.ndarray  # that it took; 0 for a tail
    age: np.ndarray  # of the tag, at its start
    rated_life: np.ndarray  # at which the fish is censored; infinite if it never is

    def __len__(self) -> int:
        return len(self.fish)

    def take(self, chosen: np.ndarray) -> "Legs":
        return Legs(*(getattr(self, each.name)[chosen] for each in fields(self)))

    @classmethod
    def joined(cls, parts: list["Legs"]) -> "Legs":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    @property
    def is_first(self) -> np.ndarray:
        return np.diff(self.fish, prepend=-1) != 0


def legs_of(model: Model, is_rated: np.ndarray) -> Legs | None:
    """None if the data lack times. The animals that are `is_rated` are censored at any rated life."""
    data, steps = model.data, model.steps
    is_known = steps.by_place(steps.heard, False)
    is_known[np.arange(len(is_known)), steps.entry] = True
    fish, place = np.nonzero(is_known)
    is_release = (place == steps.entry[fish]) & (not data.from_first_detection)
    released = data.release_times
    days = np.where(is_release, released[fish], data.known_times[fish, place]) - released[fish]
    if np.isnan(days).any():
        return None

    age = np.array([animal.tag_age for animal in data.animals])[fish] + days
    rated = np.where(is_rated, [animal.rated_life or np.inf for animal in data.animals], np.inf)[fish]
    counts = (age <= rated) | (place == steps.entry[fish])
    fish, place, is_release, days, age, rated = (
        each[counts] for each in (fish, place, is_release, days, age, rated)
    )
    goes_on = np.diff(fish, append=-1) == 0
    return Legs(
        fish=fish,
        start=place,
        end=np.where(goes_on, np.roll(place, -1), NOWHERE),
        is_release=is_release,
        time=released[fish] + days,
        days=np.where(goes_on, np.maximum(np.roll(days, -1) - days, 0), 0),  # twin rows hear in any order
        age=age,
        rated_life=rated,
    )
