"""From logits to probabilities: logit links, and a multinomial logit among the routes of a fork."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from apps.survival.engine.design.matrices import scale_rows


@dataclass(frozen=True)
class Links:
    """Of some rows, which hold all of a fork's routes or none."""

    fixed: np.ndarray  # NaN where the formula applies
    km: np.ndarray  # the power to which the row's probability is raised: 1 unless it is per km
    is_survival: np.ndarray
    fork: np.ndarray  # the same for routes whose shares add up to 1; -1 for other rows

    def take(self, rows: np.ndarray) -> "Links":
        return Links(self.fixed[rows], self.km[rows], self.is_survival[rows], self.fork[rows])

    def with_siblings(self, rows: np.ndarray) -> np.ndarray:
        forks = self.fork[rows]
        if (forks < 0).all():
            return rows
        return np.union1d(rows, np.flatnonzero(np.isin(self.fork, forks[forks >= 0])))

    def shortened(self, unit: float) -> "Links":
        """With lengths in another unit."""
        km = np.where(self.is_survival, self.km / unit, self.km)
        return Links(self.fixed, km, self.is_survival, self.fork)

    @cached_property
    def routes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The routes that are not fixed, fork by fork; where each fork starts; and the share left to it."""
        free = np.flatnonzero((self.fork >= 0) & np.isnan(self.fixed))
        if not len(free):
            return free, np.zeros(1, int), np.zeros(0)
        free = free[np.argsort(self.fork[free], kind="stable")]
        forks, starts = np.unique(self.fork[free], return_index=True)
        taken = np.bincount(self.fork + 1, np.nan_to_num(self.fixed))[forks + 1]
        return free, np.append(starts, len(free)), 1 - taken

    def logs(self, logits: np.ndarray) -> np.ndarray:
        """The rows' log probabilities. `logits` may have a column for each draw."""
        logs = np.exp(-np.abs(logits))
        np.subtract(np.minimum(logits, 0), np.log1p(logs, out=logs), out=logs)
        held = np.isfinite(self.fixed)
        with np.errstate(divide="ignore"):
            logs.T[..., held] = np.log(self.fixed[held])
        free, starts, left = self.routes
        if len(free):
            logs[free] = (self._log_shares(logits).T + np.repeat(np.log(left), np.diff(starts))).T
        np.multiply(logs.T, self.km, out=logs.T)
        return logs

    def gradients(self, matrix: sparse.csr_array, coefficients: np.ndarray) -> sparse.csr_array:
        """Of the log probabilities that have these design rows."""
        logits = matrix @ coefficients
        factors, (free, starts, _) = self.km * expit(-logits), self.routes
        if not len(free):
            return scale_rows(matrix, factors)
        factors[free] = 1
        fork, shape = np.repeat(np.arange(len(starts) - 1), np.diff(starts)), (len(starts) - 1, len(logits))
        means = sparse.csr_array((np.exp(self._log_shares(logits)), (fork, free)), shape=shape) @ matrix
        members = sparse.csr_array((np.ones(len(free)), (fork, free)), shape=shape)
        return sparse.csr_array(scale_rows(matrix, factors) - members.T @ means)

    def _log_shares(self, logits: np.ndarray) -> np.ndarray:
        free, starts, _ = self.routes
        totals = np.logaddexp.reduceat(logits[free], starts[:-1])
        return logits[free] - np.repeat(totals, np.diff(starts), axis=0)
