"""Do the counts of whole histories vary as the model says? RELEASE's tests, and a Pearson statistic."""

import numpy as np
from scipy import sparse
from scipy.special import chdtrc

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.checks.release import CAUSES, QUESTIONS, release_tests
from apps.survival.engine.checks.residuals import Residuals
from apps.survival.engine.checks.scores import Excess, Scores
from apps.survival.engine.checks.verdicts import SLIGHT, check, fish_of, shown_p, with_levels
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.variables import COHORT, OF_STEPS, TAG, distinct_rows
from apps.survival.engine.estimands.result_types import Check

# The chance that each fails where the model is right.
HISTORIES_LEVEL, RELEASE_LEVEL = 0.015, 0.01
LEAST_VARIANCE = 1.0  # of a count: sparser ones are pooled
MOST_COUNTS = 1000  # their covariance is a dense matrix


def excess_of_histories(residuals: Residuals) -> Excess | None:
    """Its ratio estimates c-hat."""
    return _excess(_counts(residuals)[1], 1.0)


def check_histories(residuals: Residuals, c_hat: float) -> Check | None:
    model, names, (cell, scores) = residuals.model, _cohort_names(residuals), _counts(residuals)
    if not (excess := _excess(scores, c_hat)):
        return None
    if excess.p_value >= HISTORIES_LEVEL or excess.ratio <= SLIGHT:
        allowing = f", with a c-hat of {c_hat:.2f}" if c_hat > 1 else ""
        return check(
            "histories",
            True,
            f"The numbers of fish with each history vary about as the model expects{allowing} "
            f"({shown_p(excess.p_value)}).",
        )
    events = np.flatnonzero(cell == np.argmax(scores.values**2 / scores.whole))
    line, found = model.data.shown(model.data.river.places[residuals.place[events[0]]]), excess.ratio * c_hat
    fish = fish_of(model, names, residuals.animals[residuals.kind[events]])
    place = f"{line} among {fish}" if fish != with_levels({}) else line
    method = "" if model.spec.ml else '"method": "ml" and '
    return check(
        "histories",
        False,
        f"The numbers of fish with each history vary {found:.1f} times as much as the model expects "
        f"({shown_p(excess.p_value)}), most of all at {place}. So the "
        "intervals are too narrow, or the estimates are off. First add any term that the model lacks, and "
        f'look for false detections. If the fish travel in shoals, fit with {method}"c_hat": {found:.1f}.',
    )


def _cohort_names(residuals: Residuals) -> list[str]:
    return [name for name in (*COHORT, TAG) if name in residuals.levels]


def _counts(residuals: Residuals) -> tuple[np.ndarray, Scores]:
    """A count is of a cohort's fish that share their history so far, and that the next line hears."""
    names, least = _cohort_names(residuals), LEAST_VARIANCE
    while (cell := _cells(residuals, names, least)).max(initial=0) >= MOST_COUNTS:
        least *= 3
    counted = np.flatnonzero(cell >= 0)
    shape = len(cell), cell.max(initial=-1) + 1
    return cell, residuals.scores(sparse.csr_array((np.ones(len(counted)), (counted, cell[counted])), shape))


def _excess(scores: Scores, c_hat: float) -> Excess | None:
    return scores.excess(c_hat) if scores.covariance.diagonal() @ (1 / scores.whole) >= 0.5 else None


def _cells(residuals: Residuals, names: list[str], least: float) -> np.ndarray:
    """Each event's count, or -1. Pooling looks only at the past, so it leaves the residuals unbiased."""
    facts = [residuals.entry, *(residuals.levels[name] for name in names)]
    cohort = distinct_rows(facts, len(residuals.entry))[1]
    cohort, past, last_heard = cohort[residuals.kind], residuals.past, np.frexp(residuals.past)[1]
    cell, variance = np.full(len(past), -1), residuals.freq * residuals.variance
    for keys in ([cohort, past], [cohort, last_heard], [cohort], []):
        left = np.flatnonzero(cell < 0)
        own = distinct_rows([each[left] for each in (residuals.place, *keys)], len(left))[1]
        is_enough = np.bincount(own, variance[left]) >= least
        cell[left] = np.where(is_enough[own], cell.max(initial=-1) + np.cumsum(is_enough)[own], -1)
    return cell


def check_release(model: Model, c_hat: float, batches_differ: bool) -> Check | None:
    """Within the groups that the model tells apart. A covariate of detection leaves no such groups."""
    if model.steps.forked or model.exposure:  # gaps alone make a fish's past tell of its future
        return None
    numbers = {
        side: {name for name in names if model.variables.fish(name).levels is None}
        - model.designs[side].coverage.grouping_variables()
        for side, names in model.fish_variables.items()
    }
    if any(len(np.unique(model.variables.fish(name).values)) > 2 for name in numbers["detection"]):
        return None
    used = {name for design in model.designs.values() for name in design.coverage.variables()}
    sites_differ = batches_differ or bool(numbers["survival"] or used.intersection(OF_STEPS))
    tests = release_tests(Cohorts(model, sorted(numbers["detection"]), by_site=sites_differ))["components"]
    if not tests:
        return None
    p_value, worst = min(
        (float(chdtrc(each["df"], each["statistic"] / c_hat)), at) for at, each in enumerate(tests)
    )
    test = tests[worst]
    if p_value >= RELEASE_LEVEL / len(tests) or test["statistic"] <= SLIGHT * c_hat * test["df"]:
        return check(
            "release_tests", True, "RELEASE's tests find no sign that a fish's past changes its future."
        )
    number, line = test["name"][-1], min(test["tables"], key=lambda each: each["p_value"])["line"]
    return check(
        "release_tests",
        False,
        f"RELEASE's test {number} denies that {QUESTIONS[number]} ({shown_p(p_value)}), most of all at "
        f"{line}. {CAUSES[number]}",
    )
