"""A small simulated study, and the inclusion rows of a specification without the rest of its fit."""

import numpy as np
from scipy.special import expit

from apps.survival.engine.bayes.inclusion.marks import read_marks
from apps.survival.engine.bayes.inclusion.probabilities import inclusion_probabilities
from apps.survival.engine.checking import plan_fit
from tests.survival.engine.made_up import chain, cohort


def weighed(data, spec):
    plan = plan_fit(data, spec)
    return inclusion_probabilities(plan, read_marks(plan.model), lambda *_: None)


def smolts(renamed=None, km=None):
    """`length` is skewed, `inches` is the same from another zero, and `wild` is `origin` as a number."""
    random, renamed, cohorts = np.random.default_rng(0), renamed or {}, []
    for index in range(90):
        length, wild = round(130 + random.gamma(2, 10)), int(random.random() < 0.3)
        alive = np.cumprod(random.random(3) < expit(1.5 + (length - 150) / 30))
        stock, origin = str(random.choice(["a", "b", "c"])), ("hatchery", "wild")[wild]
        history = "".join(map(str, alive * (random.random(3) < 0.8)))
        covariates = {"length": float(length), "inches": length / 25.4 - 3, "wild": 10.0 * wild + 5}
        covariates |= {"stock": renamed.get(stock, stock), "origin": renamed.get(origin, origin)}
        cohorts.append(cohort([history], year=str(2020 + index % 3), mass=random.normal(40, 5), **covariates))
    return chain(*cohorts, km=km)
