"""Weibull, log-logistic and vitality curves, each fitted to a test by maximum likelihood."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import erfcx, log_ndtr

from apps.survival.engine.likelihood.tag_life.sample import Sample

Parameters = dict[str, float]
ROOT_2 = np.sqrt(2)
# The least coefficient of variation. With none, a spike on one failure would have infinite likelihood.
NARROWEST = 0.005
STEEPEST = np.log(2 / NARROWEST)


@dataclass(frozen=True)
class Candidate:
    name: str  # as a specification's `tag_life`
    parameters: Parameters
    cumulative_hazard: Callable[[np.ndarray], np.ndarray]  # minus the log of the share that works
    aic: float | None = None


def weibull(ages: np.ndarray, shape: float, scale: float, threshold: float) -> tuple[np.ndarray, np.ndarray]:
    """As for each family: the cumulative hazard, and the log of the hazard."""
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.maximum(ages - threshold, 0) / scale)
        return np.exp(np.minimum(shape * logs, 50)), np.log(shape / scale) + (shape - 1) * logs


def loglogistic(ages: np.ndarray, shape: float, scale: float) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(ages / scale)
        cumulative = np.logaddexp(0, shape * logs)
        return cumulative, np.log(shape / scale) + (shape - 1) * logs - cumulative


def vitality(ages: np.ndarray, r: float, s: float, k: float, u: float) -> tuple[np.ndarray, np.ndarray]:
    """Li and Anderson's (2009) model: a charge of 1 ± u drains at the rate r ± s, and accidents come at k.

    Its usual formula multiplies a huge exponential by a tiny normal tail where s is near 0. Their product
    is a normal density times Mills' ratio, which `erfcx` gives without overflow.
    """
    spread = np.sqrt(u**2 + s**2 * ages)
    left = (1 - r * ages) / spread
    mirrored = left + 2 * r * spread / s**2
    ratio = erfcx(mirrored / ROOT_2) / erfcx(np.maximum(-left, -30) / ROOT_2)
    draining = -log_ndtr(left) - np.log1p(-np.minimum(ratio, 1 - 1e-12))
    log_density = np.log((s**2 + u**2 * r) / np.sqrt(2 * np.pi) / spread**3) - left**2 / 2
    with np.errstate(divide="ignore"):
        return draining + k * ages, np.logaddexp(log_density + draining, np.log(k))


def fit_weibull(sample: Sample) -> Candidate:
    """It has a threshold only where that lowers AIC."""
    first = sample.failure_days[0]
    middle, spread = _middle_and_spread(sample)

    def plain(x: np.ndarray) -> Parameters:
        return {"shape": np.exp(x[0]), "scale": middle * np.exp(x[1] * spread), "threshold": 0.0}

    def delayed(x: np.ndarray) -> Parameters:
        threshold = first * (1 - np.exp(x[2]))
        scale = (middle - threshold) * np.exp(x[1])
        return {"shape": np.exp(x[0]), "scale": scale, "threshold": threshold}

    # A shape under 1 would have infinite likelihood with the threshold at the first failure.
    fits = (
        _fit("weibull", weibull, sample, plain, [[-np.log(spread), 0]], [(-2, STEEPEST), (-99, 99)]),
        _fit("weibull", weibull, sample, delayed, [[0.7, 0, -3]], [(0, STEEPEST), (-9, 9), (-7, 0)]),
    )
    return min(fits, key=lambda each: each.aic or 0)


def fit_loglogistic(sample: Sample) -> Candidate:
    middle, spread = _middle_and_spread(sample)

    def named(x: np.ndarray) -> Parameters:
        return {"shape": np.exp(x[0]), "scale": middle * np.exp(x[1] * spread)}

    starts, bounds = [[np.log(1.5 / spread), 0]], [(-2, STEEPEST), (-99, 99)]
    return _fit("loglogistic", loglogistic, sample, named, starts, bounds)


def fit_vitality(sample: Sample) -> Candidate:
    """Sought by mean life, the whole spread, the share of it that is due to s, and accidents in a life."""
    middle, spread = _middle_and_spread(sample)

    def named(x: np.ndarray) -> Parameters:
        r, whole = np.exp(-x[0] * spread) / middle, np.exp(x[1])
        return {
            "r": r,
            "s": whole * np.sqrt(x[2] * r),
            "k": x[3] ** 2 * r / 10,
            "u": whole * np.sqrt(1 - x[2]),
        }

    starts = [[0, np.log(spread), share, accidents] for share, accidents in ((0.1, 1), (0.9, 0.3))]
    bounds = [(-20, 20), (np.log(NARROWEST), 0), (1e-8, 1 - 1e-8), (0, 10)]
    return _fit("vitality", vitality, sample, named, starts, bounds)


FAMILIES = {"weibull": fit_weibull, "loglogistic": fit_loglogistic, "vitality": fit_vitality}


def _middle_and_spread(sample: Sample) -> tuple[float, float]:
    """Rough and robust: the median life, and the coefficient of variation."""
    low, middle, high = np.quantile(sample.days, [0.16, 0.5, 0.84])
    if not sample.failed.all():
        low, high = np.quantile(sample.days[sample.failed], [0.16, 0.84])
    middle = max(middle, sample.failure_days[0])
    return middle, float(np.clip((high - low) / 2 / middle, 0.02, 0.9))


def _fit(
    name: str,
    family: Callable[..., tuple[np.ndarray, np.ndarray]],
    sample: Sample,
    named: Callable[[np.ndarray], Parameters],
    starts: Sequence[Sequence[float]],
    bounds: Sequence[tuple[float, float]],
) -> Candidate:
    from scipy.optimize import minimize  # slow to import, and most fits have no test

    def loss(x: np.ndarray) -> float:
        cumulative, log_hazard = family(sample.days, **named(x))
        # On a log scale, so that a step far up a steep curve does not end the line search.
        return float(np.arcsinh((cumulative.sum() - log_hazard[sample.failed].sum()) / len(sample.days)))

    options = {"ftol": 1e-11, "gtol": 1e-6}
    climbs = (minimize(loss, start, method="L-BFGS-B", bounds=bounds, options=options) for start in starts)
    best = min(climbs, key=lambda each: each.fun)
    parameters = {key: float(value) for key, value in named(best.x).items()}
    aic = 2 * len(sample.days) * float(np.sinh(best.fun)) + 2 * len(bounds)
    return Candidate(name, parameters, partial(_cumulative_hazard, family, parameters), aic)


def _cumulative_hazard(
    family: Callable[..., tuple[np.ndarray, np.ndarray]], parameters: Parameters, ages: np.ndarray
) -> np.ndarray:
    return family(ages, **parameters)[0]
