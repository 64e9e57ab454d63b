"""Which of a fork's shares are fixed, which is the reference, and which follow a formula."""

from dataclasses import dataclass, replace

import numpy as np

from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.variables import Frame, distinct_rows
from apps.survival.engine.spec.errors import SpecError

ROUNDING = 1e-9


@dataclass(frozen=True)
class RouteCoverage(Coverage):
    """The routes that are not fixed share what is left. The first of them is the reference, with logit 0."""

    def apply(self, frame: Frame) -> tuple[np.ndarray, list[np.ndarray]]:
        fixed, is_reference = self._settled(frame)
        return fixed, [mask & np.isnan(fixed) & ~is_reference for mask in self.masks(frame)]

    def references(self, frame: Frame) -> np.ndarray:
        return self._settled(frame)[1]

    def baseline(self, frame: Frame) -> Frame:
        siblings = frame.variables.data.river.siblings[frame.reach]
        first = np.argmax(np.isnan(self._stated(frame)), axis=1)
        return replace(frame, reach=siblings[np.arange(len(frame)), first])

    def _stated(self, frame: Frame) -> np.ndarray:
        """The fixed share, or NaN, of each route of each row's fork."""
        stated = np.column_stack([Coverage.apply(self, each)[0] for each in _sibling_frames(frame)])
        stated[frame.variables.data.river.siblings[frame.reach] < 0] = 0
        return stated

    def _settled(self, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        data = frame.variables.data
        siblings, stated = data.river.siblings[frame.reach], self._stated(frame)
        is_free, left = np.isnan(stated), 1 - np.nansum(stated, axis=1)
        wrong = (left < -ROUNDING) | (left > ROUNDING) & ~is_free.any(axis=1)
        for row in np.flatnonzero(wrong)[:1]:
            raise SpecError(
                "route",
                f"the fixed shares of the routes from {data.reaches[frame.reach[row]].start} add up to "
                f"{1 - left[row]:g}. Shares must add up to 1: leave one route out, to take what is left.",
            )
        own = np.argmax(siblings == frame.reach[:, None], axis=1)
        fixed = stated[np.arange(len(frame)), own]
        fixed = np.where(np.isnan(fixed) & (left < ROUNDING), 0.0, fixed)
        fixed = np.where(np.isnan(fixed) & (is_free.sum(axis=1) == 1), left, fixed)
        return fixed, np.isnan(fixed) & (own == np.argmax(is_free, axis=1))


def choices(frame: Frame, names: list[str]) -> np.ndarray:
    """A number for each row, the same where fish face the same fork with the same values on every route."""
    columns = [each.column(name).values for each in _sibling_frames(frame) for name in names]
    return distinct_rows([frame.variables.data.river.starts[frame.reach], *columns], len(frame))[1]


def _sibling_frames(frame: Frame) -> list[Frame]:
    siblings = frame.variables.data.river.siblings[frame.reach]
    return [replace(frame, reach=np.where(each < 0, siblings[:, 0], each)) for each in siblings.T]
