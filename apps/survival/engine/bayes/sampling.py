"""Sample a plan's posterior: find good coordinates, then draw until it has converged."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from apps.survival.engine.bayes.last_line import as_sampled
from apps.survival.engine.bayes.model.coordinates import Coordinates
from apps.survival.engine.bayes.model.inputs import model_inputs
from apps.survival.engine.bayes.native.diagnostics import (
    MAX_DIVERGENT_SHARE,
    MAX_RHAT,
    MIN_ESS,
    Mixing,
    mixing,
)
from apps.survival.engine.bayes.native.entry_points import density_at, entry_points
from apps.survival.engine.bayes.native.nuts import Chains, Draws, Settings
from apps.survival.engine.bayes.posterior import Posterior, Reported, sampled
from apps.survival.engine.bayes.tuning import first_coordinates, recentred, rewhitened
from apps.survival.engine.estimands.effects import Coefficient
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.result import Progress
from apps.survival.engine.likelihood.passage.layout import likelihood_of

PILOTS = ((50, 30), (50, 100))  # iterations to tune, and draws, in each of their chains
PILOT_CHAINS = 4
TUNE = 120
FIRST_DRAWS = 1000
MOST_DRAWS = 20_000
MOST_VALUES = 40_000_000  # chains × draws × unknowns: the cap on memory while draws are added
TARGET_ACCEPTS = (0.88, 0.97, 0.995)
WORST_KEPT = 20


@dataclass(frozen=True)
class Sample:
    posterior: Posterior
    watched: list[Reported]
    mixing: Mixing
    target_accept: float

    @property
    def diverged(self) -> bool:
        return self.posterior.draws.divergences > MAX_DIVERGENT_SHARE * math.prod(self.posterior.shape)

    @property
    def converged(self) -> bool:
        return self.mixing.is_good and not self.diverged


class Sampler:
    def __init__(self, plan: Plan, progress: Progress) -> None:
        self.plan, self.progress, self.settings = plan, progress, plan.model.spec.sampling
        self.model, self.unknowns = as_sampled(plan)
        self.likelihood = likelihood_of(self.model, doubts_have_priors=True)
        # Single random effects are not reported, and the estimates that they enter are.
        self.watched = [
            each
            for each in sampled(plan)
            if not (isinstance(each, Coefficient) and each.heading["kind"] == "random_effect")
        ]
        self.share = 0.03

    def run(self) -> Sample:
        settings = self.settings
        if not self.unknowns.size:  # every value is fixed
            shape = (settings.chains, settings.draws or FIRST_DRAWS)
            nothing = Draws(np.zeros((*shape, 0)), {"diverging": np.zeros(shape, bool)})
            return _judge(
                Posterior(self.plan, self.unknowns, nothing), [], settings.target_accept or TARGET_ACCEPTS[0]
            )
        self.progress(0.02, "Loading the model (the first fit after an install also compiles it)")
        entry_points()
        mixing(np.zeros((0, 1, FIRST_DRAWS)))  # compiled now, and not while chains run on
        coordinates = self.tune()
        targets: tuple[float, ...] = (settings.target_accept,) if settings.target_accept else TARGET_ACCEPTS
        for target in targets:
            sample = self._draw(coordinates, target, may_restart=target != targets[-1])
            if not sample.diverged:
                break
        return sample

    def _chains(self, coordinates: Coordinates, settings: Settings) -> Chains:
        return Chains(model_inputs(self.likelihood, self.unknowns, coordinates), self.unknowns.size, settings)

    def _gradients(self, coordinates: Coordinates, positions: np.ndarray) -> np.ndarray:
        self.progress(self.share, "Tuning the sampler")
        return density_at(model_inputs(self.likelihood, self.unknowns, coordinates), positions)[1]

    def tune(self) -> Coordinates:
        coordinates = first_coordinates(self.model, self.unknowns, self._gradients)
        for index, (tune, count) in enumerate(PILOTS, start=1):
            settings = Settings(
                PILOT_CHAINS, tune, count, self.settings.seed + index, target_accept=0.8, max_depth=5
            )
            with self._chains(coordinates, settings) as chains:
                draws = np.concatenate(self._wait_for(chains, count, 0.06, "Tuning the sampler").unknowns)
            coordinates = rewhitened(
                recentred(coordinates, self.unknowns, draws), self.unknowns, draws, self._gradients
            )
        return coordinates

    def _draw(self, coordinates: Coordinates, target: float, may_restart: bool) -> Sample:
        settings = self.settings
        affordable = MOST_VALUES // (settings.chains * self.unknowns.size)
        most = settings.draws or max(FIRST_DRAWS, min(MOST_DRAWS, affordable))
        count, worst = settings.draws or FIRST_DRAWS, self.watched
        with self._chains(
            coordinates, Settings(settings.chains, TUNE, most, settings.seed, target)
        ) as chains:
            while True:
                stage = f"Sampling {settings.chains} chains to {count:,} draws"
                part = 1 if count == most else 0.3
                posterior = Posterior(self.plan, self.unknowns, self._wait_for(chains, count, part, stage))
                sample = _judge(posterior, worst, target)
                is_last = count == most or (sample.diverged and may_restart)
                # Most quantities mix well, so all are checked again only once the worst of them pass.
                if len(worst) < len(self.watched) and (sample.converged or is_last):
                    sample = _judge(posterior, self.watched, target)
                if sample.converged or is_last:
                    return sample
                shortfall = np.fmax(MIN_ESS / sample.mixing.ess, (sample.mixing.rhat - 1) / (MAX_RHAT - 1))
                worst = [sample.watched[index] for index in np.argsort(-shortfall)[:WORST_KEPT]]
                count = min(most, 50 * math.ceil(count * np.clip(shortfall.max(initial=0), 1.1, 1.25) / 50))
                del sample, posterior  # before larger ones are made

    def _wait_for(self, chains: Chains, count: int, part: float, stage: str) -> Draws:
        """The bar covers `part` of what is left of it, since more draws may yet be needed."""
        start = self.share

        def report(done: float) -> None:
            self.share = start + (0.9 - start) * part * done
            self.progress(self.share, stage)

        return chains.first(count, report)


def _judge(posterior: Posterior, watched: Sequence[Reported], target: float) -> Sample:
    rhat, ess = [np.zeros(0)], [np.zeros(0)]
    for _, found in posterior.in_batches(
        watched, lambda values: mixing(values.reshape(-1, *posterior.shape))
    ):
        rhat.append(found.rhat)
        ess.append(found.ess)
    return Sample(posterior, list(watched), Mixing(np.concatenate(rhat), np.concatenate(ess)), target)
