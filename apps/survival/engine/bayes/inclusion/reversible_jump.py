"""Reversible-jump MCMC (Green 1995): Hamiltonian steps within a model, and jumps between models."""

import math

import numpy as np
from scipy.special import expit, softmax

from apps.survival.engine.bayes.inclusion.space import Space

CHAINS = 8
SETTLING, WARM_UP = 15, 45  # iterations in the model in which a chain starts, and then with jumps
TARGET_ACCEPT = 0.75
PATH_LENGTH, MOST_LEAPS = 1.6, 12
FAR_JUMPS = 2
FLATTENING = 0.7  # of the rough odds that propose a far jump, which are too sure of themselves
BATCHES = 4


class ReversibleJump:
    """All the chains move in step, as rows of arrays."""

    def __init__(self, space: Space, random: np.random.Generator) -> None:
        self.space, self.random = space, random
        self._proposal_logs = FLATTENING * space.rough_log_odds()
        self._proposal = softmax(self._proposal_logs)
        # Each term starts out of half the chains, so that one which cannot come or go shows in their spread.
        starts = random.permuted(np.tile(np.arange(CHAINS) % 2, (space.terms, 1)), axis=1)
        self.models = 2 ** np.arange(space.terms) @ starts
        self.positions = random.normal(0, 0.5, (CHAINS, space.size))
        self.values, self.gradients = space.density(space.placing(self.models), self.positions)
        self.steps = np.full(CHAINS, 0.7 * space.size**-0.25)
        self._chances: list[np.ndarray] = []

    @property
    def iterations(self) -> int:
        return len(self._chances)

    def advance(self, iterations: int) -> None:
        with np.errstate(all="ignore"):  # a path that overflows is rejected
            if not self._chances:
                self._warm_up()
            for _ in range(iterations):
                self._move()
                self._chances.append(self._jump())

    def estimates(self) -> tuple[np.ndarray, np.ndarray]:
        """Each term's probability, and its Monte Carlo error: the larger of that by chains and by batches."""
        chances = np.array(self._chances)
        batches = np.concatenate([each.mean(axis=0) for each in np.array_split(chances, BATCHES)])
        errors = [each.std(axis=0, ddof=1) / math.sqrt(len(each)) for each in (chances.mean(axis=0), batches)]
        return chances.mean(axis=(0, 1)), np.maximum(*errors)

    def _warm_up(self) -> None:
        for iteration in range(SETTLING + WARM_UP):
            self.steps *= np.exp((self._move() - TARGET_ACCEPT) * (0.6 if iteration < 2 * SETTLING else 0.3))
            if iteration >= SETTLING:
                self._jump()
        self.steps[:] = np.median(self.steps)

    def _move(self) -> np.ndarray:
        """Returns each chain's chance of having moved."""
        placing, positions, gradients = self.space.placing(self.models), self.positions, self.gradients
        # Steps of many sizes, since the models' curvatures differ.
        steps = (self.steps * self.random.uniform(0.4, 1.4, CHAINS))[:, None]
        momenta = self.random.normal(size=positions.shape)
        energy = (momenta**2).sum(axis=1) / 2
        for _ in range(min(math.ceil(PATH_LENGTH / np.median(self.steps)), MOST_LEAPS)):
            momenta = momenta + steps / 2 * gradients
            positions = positions + steps * momenta
            values, gradients = self.space.density(placing, positions)
            momenta = momenta + steps / 2 * gradients
        log_ratio = self._gain(values + energy - (momenta**2).sum(axis=1) / 2)
        self._accept(log_ratio, self.models, positions, values, gradients)
        return np.exp(np.minimum(log_ratio, 0))

    def _jump(self) -> np.ndarray:
        """Returns each term's chance of being in, given all else. That varies far less than its indicator."""
        # Far jumps pass between correlated terms that stand in for each other.
        for models in self.random.choice(len(self._proposal), (FAR_JUMPS, CHAINS), p=self._proposal):
            self._try(models, self._proposal_logs[self.models] - self._proposal_logs[models])
        chances = np.empty((CHAINS, self.space.terms))
        for term in range(self.space.terms):
            was_in = self.models >> term & 1
            chances[:, term] = expit(self._try(self.models ^ 1 << term, 0.0) * (1 - 2 * was_in))
        return chances

    def _try(self, models: np.ndarray, correction: np.ndarray | float) -> np.ndarray:
        values, gradients = self.space.density(self.space.placing(models), self.positions)
        log_ratio = self._gain(values + correction)
        self._accept(log_ratio, models, self.positions, values, gradients)
        return log_ratio

    def _gain(self, values: np.ndarray) -> np.ndarray:
        return np.where(np.isfinite(values), values - self.values, -np.inf)

    def _accept(
        self,
        log_ratio: np.ndarray,
        models: np.ndarray,
        positions: np.ndarray,
        values: np.ndarray,
        gradients: np.ndarray,
    ) -> None:
        taken = -self.random.exponential(size=CHAINS) < log_ratio
        self.models[taken], self.positions[taken] = models[taken], positions[taken]
        self.values[taken], self.gradients[taken] = values[taken], gradients[taken]
