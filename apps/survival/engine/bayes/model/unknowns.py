"""What is sampled: parameters behind the fixed coefficients, standard deviations, and random effects."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from apps.survival.engine.design.model import Model
from apps.survival.engine.spec.priors import Prior


@dataclass(frozen=True)
class Unknowns:
    priors: list[Prior]
    matrix: np.ndarray  # fixed coefficients = offset + matrix @ parameters
    offset: np.ndarray
    sd_priors: list[Prior]
    sd_of_effect: np.ndarray

    @property
    def size(self) -> int:
        return len(self.priors) + len(self.sd_priors) + len(self.sd_of_effect)

    @property
    def sd_bounds(self) -> np.ndarray:
        """The lower bounds, and the upper."""
        bounds = [prior.arguments if prior.family == "uniform" else (0, np.inf) for prior in self.sd_priors]
        return np.array(bounds, dtype=float).reshape(-1, 2).T

    def with_doubts(self, model: Model) -> "Unknowns":
        """The last parameters are the doubts about passage times, which move no coefficient."""
        means = model.exposure.doubt_means if model.exposure else ()
        priors = [*self.priors, *(Prior("normal", (mean, 1.0)) for mean in means)]
        return replace(self, priors=priors, matrix=np.pad(self.matrix, ((0, 0), (0, len(means)))))

    def split(self, vectors: np.ndarray) -> list[np.ndarray]:
        """Parameters, standard deviations and effects, from the last axis."""
        return np.split(vectors, np.cumsum([len(self.priors), len(self.sd_priors)]), axis=-1)


def unknowns_of(model: Model) -> Unknowns:
    spreads, sd_of_effect = model.spreads
    return Unknowns(
        priors=[prior for each in model.fixed_parameters for prior in each.priors],
        matrix=block_diag(*(each.matrix for each in model.fixed_parameters)),
        offset=np.concatenate([each.offset for each in model.fixed_parameters]),
        sd_priors=[spread.part.prior for spread in spreads],
        sd_of_effect=sd_of_effect,
    ).with_doubts(model)
