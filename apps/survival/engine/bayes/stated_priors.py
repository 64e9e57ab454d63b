"""Where an informative prior bears on an estimate: how heavily, and what the prior alone would say."""

import numpy as np
from scipy.special import logit

from apps.survival.engine.bayes.posterior import Posterior, products
from apps.survival.engine.quantities import Quantity

PRIOR_DRAWS = 2000
RESTS_ON_PRIOR = 0.5


class StatedPriors:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, model, unknowns = posterior, posterior.plan.model, posterior.unknowns
        self.columns = np.flatnonzero(model.informative)
        self.of_cells = posterior.plan.cells.rows.matrix[:, self.columns].toarray() != 0
        # A stated prior is on one coefficient, which no other parameter moves.
        self.priors = [unknowns.priors[np.abs(unknowns.matrix[column]).argmax()] for column in self.columns]

    def bears_on(self, quantity: Quantity) -> bool:
        return bool(self.of_cells[list(quantity.cells)].any())

    def weight(self, quantity: Quantity, draws: np.ndarray) -> float:
        """How far the estimate would follow, on the logit scale, if an informative prior were moved by 1."""
        if not len(self.columns):
            return 0.0
        logits = logit(np.clip(draws ** (1 / quantity.power), 1e-12, 1 - 1e-12))
        covariance = self.posterior.coefficients[self.columns] @ (logits - logits.mean()) / len(logits)
        # For a slope, a move is that which changes this estimate's own logit by 1, or the study's widest.
        sizes = abs(self.posterior.plan.model.rows.matrix[:, self.columns]).max(axis=0).toarray()
        return float(np.abs(covariance / [prior.moments()[1] ** 2 for prior in self.priors] / sizes).max())

    def draws(self, quantity: Quantity) -> np.ndarray:
        """The estimate with those coefficients drawn from their priors, and with no random effects."""
        model = self.posterior.plan.model
        random = np.random.default_rng([model.spec.sampling.seed, 3])
        coefficients = np.zeros((model.size, PRIOR_DRAWS))
        coefficients[: model.fixed_size] = np.median(self.posterior.coefficients[: model.fixed_size], axis=1)[
            :, None
        ]
        coefficients[self.columns] = [prior.draw(random, PRIOR_DRAWS) for prior in self.priors]
        return products(self.posterior.plan, [quantity], coefficients, None)[0]
