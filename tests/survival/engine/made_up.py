"""Small made-up studies, and ways to look into their plans and results."""

import numpy as np
from scipy.linalg import block_diag

from apps.survival.engine.checking import plan_fit
from apps.survival.engine.design.data import Animal, FitData
from apps.tracks.rules.records import ReachRecord

MIXED = {"111": 9, "110": 6, "101": 4, "100": 7, "011": 3, "010": 2, "001": 2, "000": 8}


def cohort(histories=MIXED, site="R", **covariates):
    """Histories are a list, or counts by history. They leave out the release."""
    counts = histories.items() if isinstance(histories, dict) else [(each, 1) for each in histories]
    return [
        Animal(f"{site}{history}-{index}", site, history, covariates, freq)
        for index, (history, freq) in enumerate(counts)
    ]


def chain(*cohorts, km=None):
    """A river from R past the lines A, B, C and so on."""
    animals = tuple(animal for each in cohorts or [cohort()] for animal in each)
    lines = tuple("ABCDEFGHIJKLMNOPQSTUVWXYZ"[: len(animals[0].history)])
    return FitData(lines, tuple(map(ReachRecord, ("R", *lines), lines, km or [None] * len(lines))), animals)


def network(reaches, *cohorts):
    """Each reach is (from, to), with an optional length and zone, in downstream order."""
    lines = tuple(dict.fromkeys(reach[1] for reach in reaches))
    animals = tuple(animal for each in cohorts for animal in each)
    return FitData(lines, tuple(ReachRecord(*reach) for reach in reaches), animals)


def silenced(line, histories=MIXED, mark="."):
    changed = {}
    for history, freq in histories.items():
        key = history[:line] + mark + history[line + 1 :]
        changed[key] = changed.get(key, 0) + freq
    return changed


def statuses(data, spec=None, kind="survival", predictive=False):
    quantities = plan_fit(data, spec or {}).quantities
    found = [each for each in quantities if each.kind == kind and (predictive or not each.predictive)]
    assert len({each.label() for each in found}) == len(found)
    return {each.label(): each.status for each in found}


def coefficient_statuses(data, spec):
    return {each.label(): each.estimability.status for each in plan_fit(data, spec).coefficients}


def row(result, quantity, place, **by):
    """`place` is a line, or "A to B"."""
    (found,) = (
        each
        for each in result["estimates"]
        if each["quantity"] == quantity
        and each["by"] == by
        and place == (f"{each['from']} to {each['to']}" if "from" in each else each["line"])
    )
    return found


def logits_of_steps(model, component):
    """The matrix from a model's coefficients to the logit of each fish in each reach."""
    return model.rows.matrix[model.row_of_step[component]].toarray()


def implied_prior(model, component="survival"):
    """The exact mean and covariance of the steps' logits, without random effects."""
    parameters = model.fixed_parameters
    design = logits_of_steps(model, component)[:, : model.fixed_size]
    means, sds = np.array([prior.moments() for each in parameters for prior in each.priors]).T
    matrix = design @ block_diag(*(each.matrix for each in parameters))
    offset = design @ np.concatenate([each.offset for each in parameters])
    return offset + matrix @ means, (matrix * sds**2) @ matrix.T
