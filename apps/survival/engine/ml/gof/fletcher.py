"""Fletcher's (2012) c-hat: Pearson's statistic over every possible history, corrected for sparse counts.

A history that no fish had adds only its expected count, and those of a cohort sum to its size. So the sums
need only the observed histories, and the possible ones are counted along the river, never listed.
"""

import numpy as np
from scipy.special import logsumexp

from apps.survival.engine.likelihood.network import log_chances_of_histories
from apps.survival.engine.ml.cohorts import Cohorts, free_rates, last_true, log_of_removals
from apps.survival.engine.ml.fitted import Fitted
from apps.survival.engine.ml.gof.verdicts import Row, about_c_hat, no_verdict, verdict
from apps.survival.engine.ml.network import chances_at, count_histories, places_below

TINY = 1e-300
LARGEST_LOG = 600.0
PAIRS_AT_ONCE = 1_000_000
SATURATED = "The model has a parameter for every history, so it cannot misfit."


def fletcher(fitted: Fitted, cohorts: Cohorts) -> Row:
    fish = cohorts.observed.fish
    ratios = np.exp(np.minimum(np.log(fish) - log_expected(cohorts, fitted.top.coefficients), LARGEST_LOG))
    df = spare_histories(cohorts, fitted.parameters)
    free = df + fitted.parameters + free_rates(cohorts.removal)
    spread = float(ratios.sum()) - len(cohorts)
    if df < 1:
        return no_verdict("fletcher", SATURATED)
    if len(fish) == len(cohorts) or spread < 1e-6:
        return no_verdict("fletcher", "The fish of each cohort all have one history, which is too few.")
    pearson = max(float(fish @ ratios - fish.sum()), 0.0)
    c_hat = pearson / spread * free / df
    sentences = [about_c_hat(c_hat)]
    if cohorts.covariates:
        sentences.append("A history's expected count is summed over the fish, each at its own covariates.")
    numbers = {"c_hat": c_hat, "statistic": pearson, "df": df if df < 2**53 else float(df)}
    return verdict("fletcher", sentences, [], _about_freak(cohorts, ratios), **numbers)


def log_expected(cohorts: Cohorts, coefficients: np.ndarray) -> np.ndarray:
    """The log of the number of fish expected to have each observed history."""
    tally = cohorts.observed
    # A removed fish has no chances further down, so those that stayed stand for their whole cohort.
    stayed = np.flatnonzero(cohorts.removed_at < 0)
    _, first, kind = np.unique(cohorts.kind[stayed], return_index=True, return_inverse=True)
    examples, weights = stayed[first], np.bincount(kind, cohorts.freq[stayed])
    if cohorts.model.steps.forked:
        return _expected_with_forks(cohorts, coefficients, examples, weights)
    survival, detection = (each[examples] for each in cohorts.chances(coefficients))
    width = survival.shape[1]
    unheard = np.ones((len(examples), width + 1))
    for position in reversed(range(width)):
        missed = (1 - detection[:, position]) * unheard[:, position + 1]
        unheard[:, position] = 1 - survival[:, position] + survival[:, position] * missed
    logs = np.log(np.maximum(np.hstack([survival, detection, 1 - detection, unheard]), TINY))

    last = last_true(tally.heard)[:, None]
    alive = np.arange(width) <= last
    vanishes = (np.arange(width + 1) == last + 1) & (tally.removed_at < 0)[:, None]
    events = np.hstack([alive, tally.heard, alive & ~tally.heard, vanishes])
    if not cohorts.covariates:
        expected = (events * logs[tally.cohort]).sum(axis=1) + np.log(cohorts.sizes[tally.cohort])
        return expected + log_of_removals(tally, cohorts.removal)
    expected = log_of_removals(tally, cohorts.removal)
    for cohort, size in enumerate(cohorts.sizes):
        own, histories = cohorts.of_animal[examples] == cohort, np.flatnonzero(tally.cohort == cohort)
        shares = np.log(size * weights[own] / weights[own].sum())
        for some in np.array_split(histories, 1 + len(histories) * len(shares) // PAIRS_AT_ONCE):
            expected[some] += logsumexp(events[some] @ logs[own].T + shares, axis=1)
    return expected


def _expected_with_forks(
    cohorts: Cohorts, coefficients: np.ndarray, examples: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Each history is paired with each kind of fish in its cohort."""
    steps, tally, animals = cohorts.model.steps, cohorts.observed, cohorts.animals[examples]
    survival, route, detection = chances_at(cohorts.model, animals, coefficients)
    cohort, too_late = cohorts.of_animal[examples], places_below(steps.river)
    shares = np.log(cohorts.sizes[cohort] * weights / np.bincount(cohort, weights)[cohort])
    histories, kinds = np.nonzero(tally.cohort[:, None] == cohort)
    expected = np.full(len(tally.fish), -np.inf)
    for some in np.array_split(np.arange(len(kinds)), 1 + len(kinds) * route.shape[1] // PAIRS_AT_ONCE):
        history, kind = histories[some], kinds[some]
        chances = survival[kind], route[kind], detection[kind] * ~too_late[tally.removed_at[history]]
        logs = log_chances_of_histories(
            steps.river, steps.entry[animals[kind]], tally.heard[history], *chances
        )
        np.logaddexp.at(expected, history, logs + shares[kind])
    return expected + log_of_removals(tally, cohorts.removal)


def spare_histories(cohorts: Cohorts, parameters: int) -> int:
    """Degrees of freedom, counting every possible history and not only those that occur."""
    return possible_histories(cohorts) - len(cohorts) - parameters - free_rates(cohorts.removal)


def possible_histories(cohorts: Cohorts) -> int:
    """Over all cohorts. Silent lines and values fixed at 0 or 1 rule histories out; estimates do not."""
    model = cohorts.model
    if model.steps.forked:
        return count_histories(model, cohorts.animals[cohorts.example[:, -1]], cohorts.removal)
    survival, detection = (
        cohorts.table(model.rows.fixed[row])[cohorts.example[:, -1]] for row in model.row_of_step.values()
    )
    # Backward: the futures that hold a detection, and whether there is one that holds none.
    heard_again, can_vanish = np.zeros(len(cohorts)), np.ones(len(cohorts), bool)
    for lives, hears, removal in zip(
        survival.T[::-1], detection.T[::-1], cohorts.removal.T[::-1], strict=True
    ):
        if_heard = (removal > 0) + (removal < 1) * (heard_again + can_vanish)
        heard_again = (lives != 0) * ((hears != 0) * if_heard + (hears != 1) * heard_again)
        can_vanish = (lives != 1) | ((hears != 1) & can_vanish)
    return int((heard_again + can_vanish).sum())


def _about_freak(cohorts: Cohorts, ratios: np.ndarray) -> str:
    """The estimate is near a mean of the histories' counts, weighted by observed over expected."""
    tally, rarest = cohorts.observed, int(np.argmax(ratios))
    share, fish = ratios[rarest] / ratios.sum(), int(tally.fish[rarest])
    if share < 0.5 or ratios[rarest] < 10:
        return ""
    animal = cohorts.model.data.animals[cohorts.animals[np.argmax(cohorts.history == rarest)]]
    # Multistate histories are held with a mark for each state, which their owner would not know.
    history = f"that of {animal.name}" if cohorts.model.data.states else f"{animal.history} ({animal.name})"
    return (
        f"Do not rely on this c-hat: one unlikely history, {history}, has "
        f"{share:.0%} of the weight, which pulls it toward the number of fish that have it, {fish:,}. "
        "Check that history for false detections, and use another test."
    )
