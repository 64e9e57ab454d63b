"""Priors as users write them, such as "normal(0, 1.5)"."""

import math
import re
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, polygamma, psi

from apps.survival.engine.spec.errors import SpecError, suggest

# Pings are not independent and are not fish, so a sentinel test counts as a few fish (Chaput et al. 2019).
SENTINEL_SAMPLE_SIZE = 10
MAX_SENTINEL_SAMPLE_SIZE = 100

# A probability's standard deviation is 0.29 under beta(1, 1), and 0.15 under beta(4.4, 5.6).
INFORMATIVE_BELOW = 0.2

COEFFICIENT_FAMILIES = {
    "normal": "normal(mean, sd), with sd above 0",
    "logistic": "logistic(mean, scale), with scale above 0",
    "beta": "beta(a, b), with both above 0",
    "sentinel": "sentinel(share heard) or sentinel(share heard, sample size), with a share between 0 and 1",
    "weak": "weak(sd), with sd above 0",
}
SD_FAMILIES = {
    "halfnormal": "halfnormal(sd), with sd above 0",
    "exponential": "exponential(rate), with rate above 0",
    "uniform": "uniform(a, b), with 0 <= a < b",
}


@dataclass(frozen=True)
class Prior:
    family: str
    arguments: tuple[float, ...]

    def __str__(self) -> str:
        return (
            f"{self.family}({', '.join(repr(float(value)).removesuffix('.0') for value in self.arguments)})"
        )

    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation of a coefficient, on the link scale."""
        a, b = self.arguments
        if self.family == "beta":
            return float(psi(a) - psi(b)), math.sqrt(polygamma(1, a) + polygamma(1, b))
        return a, b * math.pi / math.sqrt(3) if self.family == "logistic" else b

    def is_informative(self, spread: float | None) -> bool:
        """Is it knowledge, or only a shrug? `spread` is that of a slope's covariate."""
        a, b = self.arguments
        if self.family == "beta" and spread is None:
            return a + b > 2 and math.sqrt(a * b / (a + b + 1)) / (a + b) < INFORMATIVE_BELOW
        mean, sd = self.moments()
        points, weights = np.polynomial.hermite_e.hermegauss(60)
        shares = expit(mean + sd * points if spread is None else sd * spread * points)
        return bool(np.cov(shares, aweights=weights, ddof=0) < INFORMATIVE_BELOW**2)

    def draw(self, random: np.random.Generator, size: int) -> np.ndarray:
        """Draws of a coefficient, on the link scale."""
        a, b = self.arguments
        if self.family == "beta":
            return np.log(random.gamma(a, size=size) + 1e-300) - np.log(random.gamma(b, size=size) + 1e-300)
        return (random.logistic if self.family == "logistic" else random.normal)(a, b, size)


def sentinel_prior(share: float, sample_size: float, place: str) -> Prior:
    if not 0 < share < 1:
        raise SpecError(place, f"the share heard must lie between 0 and 1, such as 0.44, not {share:g}.")
    if not 1 <= sample_size <= MAX_SENTINEL_SAMPLE_SIZE:
        raise SpecError(
            place,
            f"the sample size must be from 1 to {MAX_SENTINEL_SAMPLE_SIZE}, not {sample_size:g}. It is the "
            "number of fish that the test is worth, never the number of pings, which are not independent. "
            f"Leave it out for {SENTINEL_SAMPLE_SIZE}.",
        )
    return parse_prior(f"beta({share * sample_size:.12g}, {(1 - share) * sample_size:.12g})", place)


def parse_prior(text: object, place: str) -> Prior:
    match = re.fullmatch(r"\s*(\w+)\s*\(([^()]*)\)\s*", text) if isinstance(text, str) else None
    if not match:
        raise SpecError(place, 'write a prior as text, such as "normal(0, 1.5)" or "beta(1, 1)".')
    family, usage = match[1].lower(), COEFFICIENT_FAMILIES | SD_FAMILIES
    if family not in usage:
        raise SpecError(place, f'there is no prior "{match[1]}". {suggest(family, usage)}')
    try:
        values = tuple(float(part) for part in match[2].split(","))
    except ValueError:
        values = ()
    match family, values:
        case _ if not all(abs(value) < 1e15 for value in values):
            valid = False
        case "sentinel", (share,):
            return sentinel_prior(share, SENTINEL_SAMPLE_SIZE, place)
        case "sentinel", (share, sample_size):
            return sentinel_prior(share, sample_size, place)
        case (("normal" | "logistic"), (_, scale)) | (("weak" | "halfnormal" | "exponential"), (scale,)):
            valid = scale > 1e-15
        case "beta", (a, b):
            valid = min(a, b) > 1e-15
        case "uniform", (a, b):
            valid = 0 <= a < b
        case _:
            valid = False
    if not valid:
        raise SpecError(place, f'"{text}" cannot be used. Write {usage[family]}.')
    return Prior(family, values)
