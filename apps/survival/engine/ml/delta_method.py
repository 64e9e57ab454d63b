"""The delta method: standard errors and logit intervals, from the gradients of their logs."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from apps.survival.engine.estimands.quantities import Cause, Reason
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.profile_likelihood import Z, logit_of_log

LEVEL = Reason(
    Cause.FLAT_LIKELIHOOD, "These histories fit as well over a range of its values. Try fewer terms."
)
NEAR_EDGE = 8.0  # a logit
LOOSE = 30.0  # a logit's standard error
OFF_CENTRE = 1.0  # a logit
LEANS = 1e-2  # of a logit, for a step of 1 along a flat direction


def short(value: float) -> float:
    return float(f"{value:.9g}")


class Delta:
    def __init__(self, fitted: Fitted, logs: np.ndarray, gradients: sparse.csr_array, c_hat: float) -> None:
        directions = gradients @ fitted.surface.basis
        # Before the norm, whose squares would vanish far out on a plateau.
        rest = -np.expm1(np.minimum(logs, -1e-300))
        has_run_off = logs > -1e-100  # so far that its gradient is lost too, or is rounding error
        directions /= np.where(has_run_off, np.inf, rest)[:, None]
        errors = np.linalg.norm(directions @ fitted.root, axis=1)
        doubts = fitted.root[
            len(fitted.root) - fitted.surface.doubts :
        ]  # about passage times; each has variance 1
        self.from_doubts = np.linalg.norm(directions @ fitted.root @ doubts.T, axis=1) / np.maximum(
            errors, 1e-300
        )
        leans = np.linalg.norm(directions @ fitted.flat, axis=1) > LEANS
        near_edge = np.abs(logit_of_log(logs)) > NEAR_EDGE
        self.at_boundary = near_edge & (leans | (errors > LOOSE)) | has_run_off
        self.is_level = leans & ~near_edge
        self._logs = np.where(self.at_boundary, np.where(logs > -1, 0.0, -np.inf), logs)
        self._errors = np.where(self.at_boundary, 0.0, errors * rest * np.sqrt(c_hat))

    def nears_boundary(self, widest: np.ndarray) -> np.ndarray:
        """Is a logit's standard error above `widest` because it lies toward 0 or 1?

        The likelihood is then far from quadratic in the logit, and the inner limit runs off to the other end.
        """
        rest = -np.expm1(np.minimum(self._logs, -1e-300))
        return (np.abs(logit_of_log(self._logs)) > OFF_CENTRE) & (self._errors > widest * rest)

    def numbers(self, powers: np.ndarray) -> list[list[float]]:
        """The estimate, standard error and limits of each probability, raised to its power."""
        logs, errors = self._logs * powers, self._errors * powers
        logits, reach = logit_of_log(logs), Z * errors / -np.expm1(np.minimum(logs, -1e-300))
        columns = [np.exp(logs), np.exp(logs) * errors, expit(logits - reach), expit(logits + reach)]
        return np.transpose(columns).tolist()
