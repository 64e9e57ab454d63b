"""Do groups of fish differ in survival, detection or route by more than the model allows?

Each group has a score for a shift in all of its logits of one sort.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from apps.survival.engine.checks.residuals import (
    DETECTION,
    FIRST_REACH,
    MOST_LEVELS,
    RELEASE_GROUP,
    ROUTES,
    SURVIVAL,
    Residuals,
)
from apps.survival.engine.checks.scores import Excess, Scores
from apps.survival.engine.checks.verdicts import check, fish_of, shown_p
from apps.survival.engine.design.batches import BATCH
from apps.survival.engine.design.data import reach_name
from apps.survival.engine.design.variables import COHORT, NEWLY_RELEASED, SPECIES, TAG, distinct_rows
from apps.survival.engine.estimands.result_types import Check
from smoltweb.common.text import capital, listed

LEVEL = 0.025  # the chance that any comparison fails where the model is right
BATCHES_LEVEL = 0.1  # overlooking their spread costs more than allowing for one that is not there
SLIGHT_SD = 0.05  # on the logit scale: a huge study finds differences too small to matter
PLURALS = {
    "river": "rivers",
    "year": "years",
    SPECIES: "species",
    TAG: "tag models",
    BATCH: "release batches",
    RELEASE_GROUP: "release groups",
    NEWLY_RELEASED: "newly released and passing fish",
}
RANDOM = {"year", BATCH, RELEASE_GROUP}  # in a Bayesian model


@dataclass(frozen=True)
class Comparison:
    names: tuple[str, ...]
    component: str
    group: np.ndarray  # of each kind of fish, or -1
    weights: sparse.csr_array  # events by sums
    of_sum: np.ndarray  # each sum's group
    shift: np.ndarray  # and its column of the residuals' shifts
    sizes: np.ndarray  # and its fish

    @property
    def is_of_batches(self) -> bool:
        return (self.names, self.component) == ((BATCH,), "survival")


def compare(residuals: Residuals, names: tuple[str, ...], component: str) -> Comparison:
    shifts = residuals.shifts
    if names[0] == NEWLY_RELEASED:
        sites = residuals.model.data.river.starts[residuals.model.variables.shows_handling]
        levels = [residuals.entry, *(residuals.levels[name] for name in names[1:])]
        group = np.where(np.isin(residuals.entry, sites), distinct_rows(levels, len(residuals.entry))[1], -1)
        chosen = [FIRST_REACH]
    else:
        levels = [residuals.levels[name] for name in names]
        group = np.where(np.min(levels, axis=0) < 0, -1, distinct_rows(levels, len(residuals.entry))[1])
        routes = list(range(ROUTES, shifts.shape[1]))
        chosen = {"survival": [SURVIVAL], "detection": [DETECTION], "route": routes}[component]
    own = shifts[:, chosen].tocoo()
    key = group[residuals.kind[own.row]] * len(chosen) + own.col
    fish = np.bincount(group + 1, residuals.fish)[1:]
    sums = np.flatnonzero(np.bincount(key[key >= 0]))
    sums = np.sort(sums[np.argsort(-fish[sums // len(chosen)], kind="stable")[:MOST_LEVELS]])
    kept, (of_sum, shift) = np.isin(key, sums), np.divmod(sums, len(chosen))
    weights = sparse.csr_array(
        (own.data[kept], (own.row[kept], np.searchsorted(sums, key[kept]))), (shifts.shape[0], len(sums))
    )
    return Comparison(names, component, group, weights, of_sum, np.take(chosen, shift), fish[of_sum])


def batches_differ(scores: Scores, c_hat: float = 1.0) -> Excess | None:
    """Their spread, if a test of their scores for survival rejects."""
    excess = scores.excess(c_hat)
    return excess if excess and excess.p_value < BATCHES_LEVEL and excess.variance else None


def check_groups(residuals: Residuals, c_hat: float, widened: bool) -> Check | None:
    """Only the clearest difference is named, since one missing term disturbs the other comparisons."""
    comparisons = _comparisons(residuals)
    if not comparisons:
        return None
    weights = sparse.hstack([each.weights for each in comparisons], format="csr")
    scores = residuals.scores(weights, np.concatenate([each.sizes for each in comparisons]))
    sums = np.split(np.arange(weights.shape[1]), np.cumsum([len(each.sizes) for each in comparisons])[:-1])
    batches = next((own for each, own in zip(comparisons, sums, strict=True) if each.is_of_batches), None)

    tested = []
    for each, own in zip(comparisons, sums, strict=True):
        if each.is_of_batches and widened:
            continue
        found, known_to = scores.take(own), None
        if batches is not None and not each.is_of_batches:
            # Groups that are made of batches must differ by more than their batches do.
            within = scores.take(batches) if each.names == (RELEASE_GROUP,) else scores.given(batches, own)
            if spread := batches_differ(within, c_hat):
                found, known_to = scores.amid(own, batches, spread.variance / c_hat), spread.df
        if excess := found.excess(c_hat, known_to):
            tested.append((excess, each, found))
    if not tested:
        return None
    failed = [
        each for each in tested if each[0].p_value < LEVEL / len(tested) and each[0].variance > SLIGHT_SD**2
    ]
    if failed:
        return check("groups", False, _difference(residuals, *max(failed, key=lambda each: each[0].strength)))
    groups = listed(PLURALS[name] for _, each, _ in tested for name in each.names)
    return check("groups", True, f"{capital(groups)} differ by no more than the fit allows for.")


def _comparisons(residuals: Residuals) -> list[Comparison]:
    model, cohort = residuals.model, tuple(name for name in COHORT if name in residuals.levels)
    groupings = dict.fromkeys([*((name,) for name in residuals.levels), cohort])
    found = [compare(residuals, names, side) for names in groupings if names for side in model.designs]
    if model.variables.shows_handling.any():
        found.append(compare(residuals, (NEWLY_RELEASED,), "survival"))
        # One handling effect for all cohorts moves the survival of passing fish, if theirs differ.
        if cohort and _has_handling(residuals):
            found.append(compare(residuals, (NEWLY_RELEASED, *cohort), "survival"))
    return [each for each in found if len(each.sizes)]


def _has_handling(residuals: Residuals) -> bool:
    return NEWLY_RELEASED in residuals.model.designs["survival"].coverage.variables()


def _difference(residuals: Residuals, excess: Excess, comparison: Comparison, scores: Scores) -> str:
    model, names, component = residuals.model, comparison.names, comparison.component
    # Of two groups, each stands out as far as the other: name the one that does worse.
    worst = int(np.argmax(np.abs(scores.standardised - 0.01)))
    kinds, is_more = np.flatnonzero(comparison.group == comparison.of_sum[worst]), scores.values[worst] > 0
    groups = listed(PLURALS[name] for name in names)
    if names[0] == NEWLY_RELEASED:
        groups, site = PLURALS[NEWLY_RELEASED], model.data.river.places[residuals.entry[kinds[0]]]
        fish = f"{fish_of(model, names[1:], residuals.animals[kinds])} released at {site}"
        did = f"survived their first reach {'better' if is_more else 'worse'}"
    else:
        fish, often = fish_of(model, names, residuals.animals[kinds]), "more" if is_more else "less"
        did = f"survived {'better' if is_more else 'worse'}"
        if component == "detection":
            did = f"were heard {often} often"
        elif component == "route":
            route = model.data.reaches[comparison.shift[worst] - ROUTES]
            did = f"went from {reach_name(route)} {often} often"
    return (
        f"{capital(groups)} differ in {component} by more than the model "
        f"allows ({shown_p(excess.p_value)}): {fish} {did} than it expects. Estimates that pool them can be "
        f'off, or too sure. Add "{_term(residuals, comparison)}" to the {component} formula.'
    )


def _term(residuals: Residuals, comparison: Comparison) -> str:
    model, names = residuals.model, comparison.names
    unit = [("to_state" if model.data.states else "reach")] if comparison.component == "route" else []
    if names[0] == NEWLY_RELEASED:
        unit = ["reach"] if _has_handling(residuals) else []
    elif RANDOM.intersection(names) and not model.spec.ml:
        return f"(1 | {':'.join([*unit, *names])})"
    numbers = [name for name in names if name in residuals.levels and not model.variables.fish(name).levels]
    return ":".join([*unit, *(f"C({name})" if name in numbers else name for name in names)])
