"""The chance that a fish's tag still works, by the study's tag-life tests. A fit has finer curves."""

from collections.abc import Sequence

import numpy as np

from apps.ingest.clocks.periods import DAY
from apps.tracks.rules.fieldwork import FishRecord, TagTestRecord


class TagTests:
    """A tag goes by the tests of its own model, or else by those of none. One of no model goes by all."""

    def __init__(self, tests: Sequence[TagTestRecord], fish: Sequence[FishRecord]) -> None:
        self._curves: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        if not tests:
            return
        self._activated = np.array([each.release_us - each.tag_age * DAY for each in fish])
        models = np.array([_key(each.covariates.get("tag_model", "")) for each in fish])
        for model in np.unique(models):
            own = [each for each in tests if not model or _key(each.tag_model) == model]
            if own := own or [each for each in tests if not _key(each.tag_model)]:
                self._curves.append((models == model, *_kaplan_meier(own)))

    def working(self, fish: np.ndarray, times: np.ndarray) -> np.ndarray:
        """At `times`, which has a row for each of these fish."""
        share = np.ones(times.shape)
        for applies, days, steps in self._curves:
            rows = applies[fish]
            ages = (times[rows] - self._activated[fish[rows], None]) / DAY
            share[rows] = steps[np.searchsorted(days, ages)]
        return share


def _key(model: object) -> str:
    return str(model).strip().casefold()


def _kaplan_meier(tests: list[TagTestRecord]) -> tuple[np.ndarray, np.ndarray]:
    """The days in order, and the share that works up to each, and beyond the last."""
    ordered = sorted(tests, key=lambda each: (each.life_days, not each.failed))
    failing = np.array([each.failed for each in ordered]) / np.arange(len(ordered), 0, -1)
    return np.array([each.life_days for each in ordered]), np.append(1, np.cumprod(1 - failing))
