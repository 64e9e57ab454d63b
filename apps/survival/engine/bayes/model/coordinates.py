"""Coordinates in which the posterior is close to a ball. They change the sampler's speed, never its target.

1. Warp. Data often say only "above 90%", which leaves a logit with a wall on one side and a long plateau on
   the other. So a logit is sampled as w, where logit = sinh(stretch w) / stretch.
2. Centre in part. On that scale a random effect has a prior around its anchor, the fixed part of its logit,
   and a likelihood that is taken as Gaussian, with some information and peak. It is sampled in standard
   deviations from the product of the two: non-centred where the data are weak, centred where they are strong.
3. Whiten, by a sparse triangular factor of the curvature that is left.

maps.py applies them; this module holds their constants and undoes them.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from apps.survival.engine.bayes.model.unknowns import Unknowns

# A wide spread of effects reaches the plateau by itself, so it counts towards the warp as the anchor does.
SPREAD_WEIGHT = 2.0


@dataclass(frozen=True)
class Coordinates:
    parameter_stretch: np.ndarray  # 0 for none
    anchors: sparse.csr_array  # anchors = anchor_offset + anchors @ parameters
    anchor_offset: np.ndarray
    stretch: np.ndarray
    information: np.ndarray
    peak: np.ndarray
    centre: np.ndarray  # point = centre + d, where d = scale * position + shear @ d
    scale: np.ndarray
    shear: sparse.csr_array  # strictly lower triangular

    def warped_effects(self, unknowns: Unknowns, draws: np.ndarray) -> tuple[np.ndarray, ...]:
        """On the warped scale: each effect with its anchor, the anchor, and the prior's precision."""
        parameters, sds, effects = unknowns.split(draws)
        anchors, sds = self.anchor_offset + parameters @ self.anchors.T, sds[:, unknowns.sd_of_effect]
        precision = (1 + (self.stretch * anchors) ** 2) / sds**2 + SPREAD_WEIGHT * self.stretch**2
        return warp(anchors + effects, self.stretch), warp(anchors, self.stretch), precision

    def points_of(self, unknowns: Unknowns, draws: np.ndarray) -> np.ndarray:
        """Draws of the unknowns after steps 1 and 2."""
        parameters, sds, _ = unknowns.split(draws)
        lower, upper = unknowns.sd_bounds
        above = np.maximum(sds - lower, 1e-300)
        warped, anchors, precision = self.warped_effects(unknowns, draws)
        total = precision + self.information
        return np.hstack(
            [
                warp(parameters, self.parameter_stretch),
                np.log(above / np.maximum(1 - above / (upper - lower), 1e-12)),
                (warped - anchors - self.information * (self.peak - anchors) / total) * np.sqrt(total),
            ]
        )


def warp(logits: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    return np.where(stretch > 0, np.arcsinh(stretch * logits) / np.where(stretch > 0, stretch, 1), logits)
