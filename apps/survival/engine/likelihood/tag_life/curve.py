"""The curve of one test, and how far the test leaves it in doubt.

The doubt is not that of the curve's parameters. Their information is degenerate at a Weibull threshold and
at vitality's s = 0, and it knows nothing of rival families, which differ most in the early failures that
matter to survival. Instead the cumulative hazard is cut into a few blocks, and each is multiplied by a
log-normal factor with the variance that Greenwood's formula gives it. The blocks of a Kaplan-Meier curve are
independent, so this is Greenwood's covariance at their ends, whichever curve runs through them.
"""

import numpy as np

from apps.survival.engine.likelihood.tag_life.families import FAMILIES, Candidate
from apps.survival.engine.likelihood.tag_life.sample import Sample
from apps.survival.engine.spec.specification import AUTO

KAPLAN_MEIER = "kaplan_meier"
FAILURES_FOR_AUTO, FAILURES_FOR_A_SHAPE = 10, 4  # at distinct ages
WORST_DISTANCE = 1.0  # Kolmogorov's, times the root of the tags: about the 1% point for a fitted curve
BLOCKS = 5  # within the test; one more lies beyond it
WIDENING = 1.15  # for the variance that one factor misses in the middle of its block
SPREAD_BEYOND = 1.0  # of the log hazard, where no test tag was left to show it
# Before the first failure is due, the test cannot tell 1 tag in 200 from 1 in 20,000. So the first block
# also bends: a shift of 2 about halves the power by which its hazard falls towards age 0.
BEND = 0.35


class Curve:
    """For a sample with a failure. `candidates` are all that were fitted, the best first."""

    def __init__(self, sample: Sample, choice: str) -> None:
        self.sample = sample
        has_shape = len(sample.failure_days) >= FAILURES_FOR_A_SHAPE
        ranked = sorted(
            (fit(sample) for fit in FAMILIES.values() if has_shape), key=lambda each: each.aic or 0
        )
        self.candidates = [*ranked, Candidate(KAPLAN_MEIER, {}, sample.cumulative_hazard)]
        if choice == AUTO:
            is_enough = len(sample.failure_days) >= FAILURES_FOR_AUTO
            choice = next((each.name for each in ranked if is_enough and self._fits(each)), KAPLAN_MEIER)
        self.used = next((each for each in self.candidates if each.name == choice), self.candidates[-1])
        self._knots, self._spreads = self._blocks()
        self.size = len(self._spreads)

    @property
    def fits_badly(self) -> bool:
        return self.used.name != KAPLAN_MEIER and not self._fits(self.used)

    def working(self, ages: np.ndarray, shift: np.ndarray | None = None) -> np.ndarray:
        """The share of tags that work, by days since activation. Far out it may be exactly 0.

        `shift` has `size` numbers, which are independent standard normals under the test's uncertainty.
        """
        hazard = self.used.cumulative_hazard(np.maximum(ages, 0.0))
        if shift is None:
            return np.exp(-hazard)
        knots, factors = self._knots, np.exp(self._spreads * shift)
        early = knots[0] * np.minimum(hazard / knots[0], 1) ** np.exp(-BEND * shift[0])
        within = np.interp(hazard, knots, np.append(0, np.cumsum(factors[1:-1] * np.diff(knots))))
        return np.exp(-factors[0] * early - within - factors[-1] * np.maximum(hazard - knots[-1], 0))

    def _fits(self, candidate: Candidate) -> bool:
        """It is compared with the middle of each step, as tags that are checked daily fail in heaps."""
        sample = self.sample
        middles = (sample.steps + np.append(1, sample.steps[:-1])) / 2
        distance = np.abs(np.exp(-candidate.cumulative_hazard(sample.failure_days)) - middles).max()
        return bool(distance * np.sqrt(len(sample.days)) <= WORST_DISTANCE)

    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """The cumulative hazard at the end of each block, and the standard deviation of each log factor."""
        sample = self.sample
        at_risk, failing = sample.at_risk(sample.failure_days), sample.failing(sample.failure_days)
        variances = np.cumsum(failing / at_risk / np.maximum(at_risk - failing, 1))
        # Each block is a like multiple of the one before, so that the early doubt is as right as the late.
        failures = np.cumsum(failing)
        wanted = np.geomspace(1, failures[-1], BLOCKS + 1)[1:] if len(failures) > BLOCKS else failures
        ends = np.unique(np.searchsorted(failures, np.round(wanted)))
        knots = sample.step_hazards[ends]
        spreads = np.sqrt(np.diff(variances[ends], prepend=0)) / np.diff(knots, prepend=0)
        return knots, np.append(np.minimum(WIDENING * spreads, 1), SPREAD_BEYOND)
