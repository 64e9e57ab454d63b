"""Independent priors, and the linear map from them to a design's fixed coefficients.

A stated prior is on a coefficient as written. A weak prior must not depend on units or on which level is
the reference, so it is put on other parameters: a mean, a departure for every level, and slopes of
standardised covariates. The written coefficients are then a linear function of those.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from apps.survival.engine.design.predictor.matrix import Design, Part
from apps.survival.engine.spec.priors import Prior


@dataclass(frozen=True)
class FixedParameters:
    """coefficients = offset + matrix @ parameters"""

    priors: list[Prior]
    matrix: np.ndarray
    offset: np.ndarray


class _Span:
    """Express columns in terms of the design's fixed columns."""

    def __init__(self, design: Design) -> None:
        self.columns = design.matrix[:, : design.fixed_size]
        self.sizes = np.sqrt((self.columns**2).sum(axis=0))
        left, values, right = np.linalg.svd(self.columns.toarray() / self.sizes, full_matrices=False)
        kept = values > 1e-11 * values.max(initial=0)
        self.left, self.inverse = left[:, kept], right[kept].T / values[kept] / self.sizes[:, None]

    def solve(self, target: np.ndarray) -> np.ndarray:
        solution = self.inverse @ (self.left.T @ target)
        effect = np.abs(solution) * self.sizes[:, None]
        return np.where(effect > 1e-12 * effect.max(axis=0, initial=0), solution, 0)

    def holds(self, target: np.ndarray) -> bool:
        return bool(
            np.abs(self.columns @ self.solve(target) - target).max(initial=0)
            <= 1e-7 * np.abs(target).max(initial=0)
        )


def fixed_parameters(design: Design, km: np.ndarray | None) -> FixedParameters:
    """`km` is each row's length, where the formula is for survival per km."""
    span = _Span(design)
    free = np.isnan(design.fixed)[:, None].astype(float)
    parts = [part for part in design.parts if not part.is_random and part.columns]
    stated = [column for part in parts if part.prior.family != "weak" for column in part.columns.values()]
    shift, stretch = _per_km_scale(km) if km is not None else (0.0, 1.0)

    def solve(target: np.ndarray) -> np.ndarray:
        solution = span.solve(target)
        solution[stated] = 0
        return solution

    priors: list[Prior] = []
    pieces = [np.zeros((design.fixed_size, 0))]
    for index, mask in enumerate(design.masks):
        if mask.any() and (mean := design.shared_mean(index)):
            sharing = _sharing_a_mean(design, mask, span)
            priors += [Prior("normal", (0, *mean.arguments))] * sharing.shape[1]
            pieces.append(solve(sharing * stretch))
    for part in parts:
        if part.prior.family == "weak":
            piece = solve(_centred(design, part, span, every_level=True) / part.spread * stretch)
            priors += [Prior("normal", (0, *part.prior.arguments))] * piece.shape[1]
        else:
            # Any weak prior on the intercept then holds at the covariates' means, and not at zero.
            own = list(part.columns.values())
            piece = solve(_centred(design, part, span, every_level=False) - span.columns[:, own].toarray())
            piece[own, range(len(own))] = 1
            priors += [part.prior] * len(own)
        pieces.append(piece)
    return FixedParameters(priors, np.hstack(pieces), solve(free * shift)[:, 0])


def _sharing_a_mean(design: Design, mask: np.ndarray, span: _Span) -> np.ndarray:
    """Columns of rows. Each fork has its own mean, so the prior does not depend on its reference route."""
    if design.component == "route":
        starts = design.frame.variables.data.river.starts[design.frame.reach]
        forks = (starts[:, None] == np.unique(starts[mask])) * mask[:, None] * 1.0
        if span.holds(forks):
            return forks
    return mask[:, None] * 1.0


def spans_a_level(design: Design) -> bool:
    """Can some coefficients raise or lower every row together?"""
    free = np.isnan(design.fixed)
    has_intercept = any(
        not (part.is_random or part.coded.term.factors) and design.masks[part.block][free].all()
        for part in design.parts
    )
    return has_intercept or _Span(design).holds(free[:, None].astype(float))


def _centred(design: Design, part: Part, span: _Span, every_level: bool) -> np.ndarray:
    """The term's columns, with covariates centred as far as that leaves the model the same."""
    mask, rows = design.masks[part.block], design.block_rows(part.block)
    coded = part.coded
    if every_level:
        coded = coded.with_every_level()

    def columns(values: np.ndarray | None) -> np.ndarray:
        names, matrix = coded.columns(rows, values)
        whole = np.zeros((len(mask), len(names)))
        whole[mask] = matrix.toarray()
        return whole if every_level else whole[:, [name in part.columns for name in names]]

    raw = columns(None)
    if not coded.slopes:
        return raw
    if part.novel is not None and span.holds(novel := columns(part.novel)):
        return novel
    if part.novel is not None:  # with no level to centre it on
        return raw * part.spread / np.abs(raw).max()
    centred = [values - centre for values, centre in zip(coded.slope_values(rows), part.centres, strict=True)]
    means = np.average(raw[mask], axis=0, weights=design.weights[mask])
    candidates = (columns(np.prod(centred, axis=0)), raw - np.outer(mask, means))
    return next((candidate for candidate in candidates if span.holds(candidate)), raw)


def _per_km_scale(km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The line through the logits per km at which a whole reach's survival is 0.5 and 0.95.

    Moved and stretched by it, a weak prior says about the same of the whole reach as without `per_km`.
    """

    def per_km(survival: float) -> np.ndarray:
        log_survival = np.log(survival) / km[:, None]
        return log_survival - np.log(-np.expm1(log_survival))

    return per_km(0.5), (per_km(0.95) - per_km(0.5)) / logit(0.95)
