"""A set of test tags, and what it says with no assumed shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from apps.survival.engine.design.data import TagTest

SHORTEST_DAYS = 0.01  # for a tag that never started: the curves have no density at 0
TAIL_FAILURES = 5


@dataclass(frozen=True)
class Sample:
    days: np.ndarray  # in rising order
    failed: np.ndarray

    @classmethod
    def of(cls, tests: Sequence[TagTest]) -> "Sample":
        ordered = sorted(tests)
        days = np.maximum([each.life_days for each in ordered], SHORTEST_DAYS)
        return cls(days, np.array([each.failed for each in ordered], bool))

    @cached_property
    def failure_days(self) -> np.ndarray:
        """Distinct."""
        return np.unique(self.days[self.failed])

    def at_risk(self, ages: np.ndarray) -> np.ndarray:
        return len(self.days) - np.searchsorted(self.days, ages)

    def failing(self, ages: np.ndarray) -> np.ndarray:
        failures = self.days[self.failed]
        return np.searchsorted(failures, ages, "right") - np.searchsorted(failures, ages)

    @cached_property
    def steps(self) -> np.ndarray:
        """The Kaplan-Meier share of tags that work after each of `failure_days`."""
        return np.cumprod(1 - self.failing(self.failure_days) / self.at_risk(self.failure_days))

    @cached_property
    def step_hazards(self) -> np.ndarray:
        """Their cumulative hazards, but that half a tag outlasts the last: a fish's tag may well do so."""
        at_risk = self.at_risk(self.failure_days)
        return np.cumsum(np.log(at_risk / np.maximum(at_risk - self.failing(self.failure_days), 0.5)))

    def cumulative_hazard(self, ages: np.ndarray) -> np.ndarray:
        """Kaplan-Meier's. Past the last test tag, tags fail at the rate of the test's last few failures."""
        since = np.append(np.zeros(TAIL_FAILURES + 1), self.failure_days)[-TAIL_FAILURES - 1]
        rate = self.failed[self.days > since].sum() / np.maximum(self.days - since, 0).sum()
        within = np.append(0, self.step_hazards)[np.searchsorted(self.failure_days, ages, "right")]
        return within + rate * np.maximum(ages - self.days[-1], 0)


def log_rank(one: Sample, other: Sample) -> float:
    """The p-value of the log-rank test that two samples have one curve."""
    ages = np.union1d(one.failure_days, other.failure_days)
    at_risk, failing = one.at_risk(ages) + other.at_risk(ages), one.failing(ages) + other.failing(ages)
    share = one.at_risk(ages) / at_risk
    variance = np.sum(failing * share * (1 - share) * (at_risk - failing) / np.maximum(at_risk - 1, 1))
    excess = np.sum(one.failing(ages) - failing * share)
    return float(chdtrc(1, excess**2 / variance)) if variance > 0 else 1.0
