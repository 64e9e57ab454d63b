"""Where an informative prior bears on an estimate: how heavily, and what the prior alone would say."""

import numpy as np

from apps.survival.engine.bayes.posterior import Posterior, products
from apps.survival.engine.estimands.quantities import Quantity

PRIOR_DRAWS = 2000
RESTS_ON_PRIOR = 0.5


class StatedPriors:
    def __init__(self, posterior: Posterior) -> None:
        self.posterior, model, unknowns = posterior, posterior.plan.model, posterior.unknowns
        self.columns = np.flatnonzero(model.informative)
        self.of_cells = posterior.plan.cells.rows.matrix[:, self.columns].toarray() != 0
        # A stated prior is on one coefficient, which no other parameter moves.
        self.priors = [unknowns.priors[np.abs(unknowns.matrix[column]).argmax()] for column in self.columns]
        # A posterior mean follows a prior by its covariance with the coefficient, over the prior's variance.
        variances = np.array([prior.moments()[1] ** 2 for prior in self.priors])
        largest = (
            abs(model.rows.matrix).max(axis=0).toarray()[self.columns]
        )  # a slope's move is counted in logits
        own = posterior.coefficients[self.columns]
        self._sensitivity = own / (variances * largest * own.shape[1])[:, None]
        self._fixed = np.median(posterior.thinned(PRIOR_DRAWS)[: model.fixed_size], axis=1)

    def bears_on(self, quantity: Quantity) -> bool:
        return bool(self.of_cells[list(quantity.inputs)].any())

    def weight(self, quantity: Quantity, draws: np.ndarray) -> float:
        """How far the estimate would follow, on the logit scale, if an informative prior were moved by 1."""
        if not len(self.columns):
            return 0.0
        shares = np.clip(draws ** (1 / quantity.power), 1e-12, 1 - 1e-12)
        logits = np.log(shares / (1 - shares))
        return float(np.abs(self._sensitivity @ (logits - logits.mean())).max())

    def draws(self, quantity: Quantity) -> np.ndarray:
        """The estimate with those coefficients drawn from their priors, and with no random effects."""
        model = self.posterior.plan.model
        random = np.random.default_rng([model.spec.sampling.seed, 3])
        coefficients = np.zeros((model.size, PRIOR_DRAWS))
        coefficients[: model.fixed_size] = self._fixed[:, None]
        coefficients[self.columns] = [prior.draw(random, PRIOR_DRAWS) for prior in self.priors]
        return products(self.posterior.plan, [quantity], coefficients, None)[0]
