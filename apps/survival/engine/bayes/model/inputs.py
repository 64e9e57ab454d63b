"""The data of the PyMC model. Priors and designs are data too, so one compiled model serves every fit."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.coordinates import Coordinates
from apps.survival.engine.bayes.model.unknowns import Unknowns
from apps.survival.engine.likelihood.layout import Likelihood
from apps.survival.engine.likelihood.packing import Index, pack
from apps.survival.engine.spec.priors import Prior

FAMILIES = ("normal", "logistic", "beta", "halfnormal", "exponential", "uniform")


class Inputs(NamedTuple):
    """Vectors of indexes, then vectors of numbers. A prior is a family and its two arguments."""

    history_indexes: Any
    map_indexes: Any
    family: Any
    sd_family: Any
    sd_of_effect: Any
    history_numbers: Any
    map_numbers: Any
    first: Any
    second: Any
    sd_argument: Any


INDEX_INPUTS = 5


def model_inputs(likelihood: Likelihood, unknowns: Unknowns, coordinates: Coordinates) -> Inputs:
    doubts = np.eye(len(unknowns.priors))[len(unknowns.priors) - likelihood.doubts :]
    offset = np.pad(unknowns.offset, (0, likelihood.doubts))
    matrices = [
        sparse.csr_array(np.vstack([unknowns.matrix, doubts])),
        coordinates.shear,
        coordinates.anchors,
    ]
    map_indexes, map_numbers = pack(
        [*(np.concatenate([each.indptr, each.indices]) for each in matrices), unknowns.sd_of_effect],
        [
            *(each.data for each in matrices),
            *(offset, coordinates.centre, coordinates.scale, coordinates.parameter_stretch),
            *unknowns.sd_bounds,
            *(coordinates.anchor_offset, coordinates.stretch, coordinates.information, coordinates.peak),
        ],
    )

    def families(priors: list[Prior]) -> np.ndarray:
        return np.array([FAMILIES.index(prior.family) for prior in priors], dtype=Index)

    def arguments(priors: list[Prior], place: int) -> np.ndarray:
        return np.array([prior.arguments[place] for prior in priors], dtype=float)

    return Inputs(
        history_indexes=likelihood.indexes,
        map_indexes=map_indexes,
        family=families(unknowns.priors),
        sd_family=families(unknowns.sd_priors),
        sd_of_effect=unknowns.sd_of_effect.astype(Index),
        history_numbers=likelihood.numbers,
        map_numbers=map_numbers,
        first=arguments(unknowns.priors, 0),
        second=arguments(unknowns.priors, 1),
        sd_argument=arguments(unknowns.sd_priors, -1),
    )
