"""Simulated groups of fish, for the tests of model sets."""

from collections import Counter

import numpy as np

from apps.survival.engine.estimands.quantities import WITHOUT_DRAWS
from apps.survival.engine.fitting import fit
from tests.survival.engine.made_up import cohort, network

# River fish pass A on their way to B, where those released at sea join them.
ESTUARY = [
    ("River", "A", 5),
    ("A", "B", 40),
    ("Sea", "B", 30),
    ("B", "C", 20),
    ("C", "D", 25),
    ("D", "E", 10),
]


def simulated(seed, fish, survival, detection, site="R", above="", **covariates):
    """`survival` has a value for each reach, or for each fish and reach. `above` marks lines not passed."""
    random = np.random.default_rng(seed)
    alive = np.cumprod(random.random((fish, len(detection))) < survival, axis=1)
    heard = alive * (random.random(alive.shape) < detection)
    histories = Counter(above + "".join(map(str, each)) for each in heard)
    return cohort(histories, site, release_site=site, **covariates)


def two_sites(seed, survival=0.8, detection=0.8, fish=300, **covariates):
    """River fish have 0.8 for both in the corridor, and those released at sea the values given."""
    river = simulated([seed, 0], fish, [0.9, 0.6, 0.8, 0.8, 0.8], [0.7, *[0.8] * 4], "River", **covariates)
    sea = simulated([seed, 1], fish, [0.9, *[survival] * 3], [detection] * 4, "Sea", "0", **covariates)
    return network(ESTUARY, river, sea)


def fitted(data, **spec):
    return fit(data, {"method": "ml", "goodness_of_fit": [], **spec}).result


def of_the_model(result):
    """Its estimates, without those that follow from the others."""
    return [each for each in result["estimates"] if each["quantity"] not in WITHOUT_DRAWS]


def model(result, name):
    (found,) = (each for each in result["models"] if each["name"] == name)
    return found
