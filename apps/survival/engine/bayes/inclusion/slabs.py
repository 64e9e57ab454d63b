"""The prior of a term's standardised coefficients while it is in the model."""

import math

import numpy as np

from apps.survival.engine.spec.errors import SpecError
from apps.survival.engine.spec.priors import Prior, parse_prior

FLAT = Prior("logistic", (0.0, 1.0))  # the logit of a uniform (Stich et al. 2015)
NARROW = Prior("normal", (0.0, 0.5))
NARROWEST_SD = 0.01


def read_narrow(given: object, place: str) -> Prior:
    prior = parse_prior(given, place)
    if prior.family not in ("normal", "logistic") or prior.arguments[0] != 0:
        raise SpecError(place, f'give a normal or logistic prior centred on zero, such as "{NARROW}".')
    if not NARROWEST_SD <= prior.moments()[1] < FLAT.moments()[1]:
        raise SpecError(
            place,
            f"its standard deviation must be at least {NARROWEST_SD}, and below the flat prior's "
            f"{FLAT.moments()[1]:.2f}. It is on the logit scale, for one standard deviation of a covariate.",
        )
    return prior


class Slab:
    """A mixture of normals whose scale a term's columns share, so that it favours no direction among them.

    Independent logistic priors on a category's contrasts would depend on the order of its levels. A logistic
    variable is a normal one times twice a Kolmogorov variable, so this mixture
    gives every contrast the logistic prior.
    """

    def __init__(self, prior: Prior) -> None:
        self.variance = prior.moments()[1] ** 2
        scales, weights = _logistic_mixture() if prior.family == "logistic" else (np.ones(1), np.ones(1))
        self._precisions, self._log_weights = (scales * prior.arguments[1]) ** -2.0, np.log(weights)

    def log_density(self, squares: np.ndarray, widths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For terms with these sums of squared coefficients, and so many columns. Also the precision there:
        the gradient is minus that times the coefficients."""
        logs = self._log_weights + widths[:, None] / 2 * np.log(self._precisions / (2 * math.pi))
        logs = logs - squares[..., None] / 2 * self._precisions
        largest = logs.max(axis=-1)
        shares = np.exp(logs - largest[..., None])
        total = shares.sum(axis=-1)
        return largest + np.log(total), shares @ self._precisions / total


def _logistic_mixture() -> tuple[np.ndarray, np.ndarray]:
    """The trapezium rule over the logarithm of the Kolmogorov variable."""
    points, order = np.geomspace(0.25, 5, 32), np.arange(1, 30)[:, None]
    weights = ((-1.0) ** (order - 1) * (order * points) ** 2 * np.exp(-2 * (order * points) ** 2)).sum(axis=0)
    return 2 * points, weights / weights.sum()
