"""The hierarchical Cormack-Jolly-Seber model in PyMC, and its density in the sampler's coordinates."""

from functools import cache
from typing import Any

import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace, rewrite_graph

from apps.survival.engine.bayes.model.inputs import FAMILIES, INDEX_INPUTS, Inputs
from apps.survival.engine.bayes.model.ops import CaptureHistories, FromPosition
from apps.survival.engine.likelihood.packing import Index


def build(data: Inputs) -> pm.Model:
    with pm.Model() as model:
        parameters = pm.CustomDist(
            "parameters", data.family, data.first, data.second, logp=_parameter_prior, dtype="float64"
        )
        sds = pm.CustomDist("sds", data.sd_family, data.sd_argument, logp=_sd_prior, dtype="float64")
        effects = pm.Normal("effects", mu=0, sigma=sds[data.sd_of_effect])
        packed = data.map_indexes, data.map_numbers, data.history_indexes, data.history_numbers
        pm.Potential("histories", CaptureHistories()(parameters, effects, *packed)[0])
    return model


def _by_family(family: Any, **densities: Any) -> Any:
    """Each element has its own family, because a variable for each would triple the time to compile."""
    *others, (_, density) = densities.items()
    for name, chosen in others:
        density = pt.switch(pt.eq(family, FAMILIES.index(name)), chosen, density)
    return density


def _parameter_prior(value: Any, family: Any, first: Any, second: Any) -> Any:
    """Up to a constant. A beta prior is on the probability whose logit is the value."""
    standard = (value - first) / second
    return _by_family(
        family,
        normal=-(standard**2) / 2,
        logistic=standard - 2 * pt.softplus(standard),
        beta=first * value - (first + second) * pt.softplus(value),
    )


def _sd_prior(value: Any, family: Any, argument: Any) -> Any:
    """Up to a constant, and within the bounds that FromPosition keeps."""
    return _by_family(
        family, halfnormal=-((value / argument) ** 2) / 2, exponential=-argument * value, uniform=0.0
    )


@cache
def compiled_density() -> Any:
    """A Numba function of a position and the Inputs, which gives the log density and its gradient."""
    with pytensor.config.change_flags(cxx="", numba__cache=False):
        kinds = [Index if place < INDEX_INPUTS else float for place in range(len(Inputs._fields))]
        data = Inputs(
            *(pt.vector(name, dtype=kind) for name, kind in zip(Inputs._fields, kinds, strict=True))
        )
        model, position = build(data), pt.dvector("position")
        *unknowns, log_jacobian, _ = FromPosition()(position, data.map_indexes, data.map_numbers)
        density = rewrite_graph(model.logp(), include=["local_remove_check_parameter", "canonicalize"])
        density = graph_replace(density, dict(zip(model.value_vars, unknowns, strict=True))) + log_jacobian
        function = pytensor.function([position, *data], [density, pt.grad(density, position)], mode="NUMBA")
        return function.vm.jit_fn
