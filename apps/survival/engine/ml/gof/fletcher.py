"""Fletcher's (2012) c-hat: Pearson's statistic over every possible history, corrected for sparse counts.

A history that no fish had adds only its expected count, and those of a cohort sum to its size. So the sums
need only the observed histories, and the possible ones are counted along the river, never listed.
"""

import numpy as np
from scipy.special import logsumexp

from apps.survival.engine.checks.cohorts import Cohorts, free_rates, log_of_removals
from apps.survival.engine.checks.verdicts import Row, about_c_hat, no_verdict, verdict
from apps.survival.engine.design.river import River
from apps.survival.engine.likelihood.network import chances_of_next_events
from apps.survival.engine.ml.fitted import Fitted

TINY = 1e-300
LARGEST_LOG = 600.0
PAIRS_AT_ONCE = 1_000_000
SATURATED = "The model has a parameter for every history, so it cannot misfit."


def fletcher(fitted: Fitted, cohorts: Cohorts) -> Row:
    fish = cohorts.observed.fish
    ratios = np.exp(
        np.minimum(np.log(fish) - log_expected(cohorts, fitted.maximum.coefficients), LARGEST_LOG)
    )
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
    model, river = cohorts.model, cohorts.model.data.river
    logs = model.rows.logs(model.rows.matrix @ coefficients)
    entry = np.zeros(len(cohorts), int)
    entry[cohorts.of_animal] = model.steps.entry[cohorts.animals]
    heard = cohorts.by_place(tally.heard, cohorts.example[tally.cohort, -1])
    expected = log_of_removals(tally, cohorts.removal)
    for place in np.unique(entry).tolist():
        part = river.part_ahead(river.places[place])
        histories = np.flatnonzero(entry[tally.cohort] == place)
        kinds = entry[cohorts.of_animal[examples]] == place
        chances = model.row_tables.take(cohorts.animals[examples[kinds]]).within(part).chances(logs)
        legs, has_leg = _legs(heard[histories][:, part.places], tally.removed_at[histories] >= 0)
        of_legs = _log_chances_of_legs(part.river, legs, chances)
        for cohort in np.flatnonzero(entry == place):
            own = cohorts.of_animal[examples[kinds]] == cohort
            rows = np.flatnonzero(tally.cohort[histories] == cohort)
            shares = np.log(cohorts.sizes[cohort] * weights[kinds][own] / weights[kinds][own].sum())
            for some in np.array_split(rows, 1 + len(rows) * len(shares) // PAIRS_AT_ONCE):
                expected[histories[some]] += logsumexp(has_leg[some] @ of_legs[:, own] + shares, axis=1)
    return expected


def _legs(heard: np.ndarray, is_removed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct legs of histories that start at the first place, and which of them each history has.

    A leg runs from a release or a detection to the next detection, or else to one past the last place.
    """
    known = np.column_stack([np.ones(len(heard), bool), heard[:, 1:], ~is_removed])
    history, place = np.nonzero(known)
    goes_on = history[1:] == history[:-1]
    legs, leg = np.unique([place[:-1][goes_on], place[1:][goes_on]], axis=1, return_inverse=True)
    has_leg = np.zeros((len(heard), legs.shape[1]))
    has_leg[history[1:][goes_on], leg.ravel()] = 1
    return legs, has_leg


def _log_chances_of_legs(river: River, legs: np.ndarray, chances: list[np.ndarray]) -> np.ndarray:
    """Legs by kinds of fish."""
    starts, ends = legs
    found = np.empty((len(ends), len(chances[0])))
    for end in np.unique(ends):
        heard = np.tile(np.arange(len(river.places)) == end, (found.shape[1], 1))
        found[ends == end] = chances_of_next_events(river, heard, *chances)[:, starts[ends == end]].T
    return np.log(np.maximum(found, TINY))


def spare_histories(cohorts: Cohorts, parameters: int) -> int:
    """Degrees of freedom, counting every possible history and not only those that occur."""
    return possible_histories(cohorts) - len(cohorts) - parameters - free_rates(cohorts.removal)


def possible_histories(cohorts: Cohorts) -> int:
    """Over all cohorts. Silent lines and values fixed at 0 or 1 rule histories out; estimates do not."""
    model, examples = cohorts.model, cohorts.example[:, -1]
    animals, removal = cohorts.animals[examples], cohorts.by_place(cohorts.removal, examples)
    river, rows, own = model.data.river, model.rows, np.arange(len(animals))
    logs = rows.logs(np.zeros(len(rows.fixed)))
    survival, route, detection = model.row_tables.take(animals).chances(
        np.where(np.isinf(logs) | (logs == 0), logs, -1)
    )
    # Backward, for a fish at each place: the lines that could hear it next, and whether none need.
    heard_next = np.zeros((len(animals), len(river.places), len(river.places)), bool)
    can_vanish = np.tile(~np.isin(np.arange(len(river.places)), river.starts), (len(animals), 1))
    if_heard = np.zeros(detection.shape)
    for place in reversed(range(len(river.places))):
        for reach in river.leaving.get(river.places[place], ()):
            end, is_open = river.ends[reach], route[:, reach] != 0
            arrives = is_open & (survival[:, reach] != 0)
            slips_by = arrives & (detection[:, end] != 1)
            heard_next[:, place] |= slips_by[:, None] & heard_next[:, end]
            heard_next[:, place, end] |= arrives & (detection[:, end] != 0)
            can_vanish[:, place] |= is_open & (survival[:, reach] != 1) | slips_by & can_vanish[:, end]
        futures = can_vanish[:, place] + (heard_next[:, place] * if_heard).sum(axis=1)
        if_heard[:, place] = (removal[:, place] > 0) + (removal[:, place] < 1) * futures
    return int(if_heard[own, model.steps.entry[animals]].sum())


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
