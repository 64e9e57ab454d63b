from dataclasses import replace

import numpy as np
import pytest

from apps.demo.penobscot import simulate
from apps.survival.engine.bayes.inclusion.marks import read_marks
from apps.survival.engine.bayes.inclusion.probabilities import marked_unknowns
from apps.survival.engine.checking import check_spec
from tests.survival.engine.inclusion.studies import weighed
from tests.survival.engine.made_up import cohort, logits_of_steps, network

CONDITIONS = ("discharge_7d", "atu", "photoperiod", "temperature_7d")
MARKED = {
    "survival": [term for name in CONDITIONS for term in (f"scale({name})", f"I(scale({name}) ^ 2)")],
    "detection": ["tag_model", "scale(discharge_7d)"],
    "route": ["scale(discharge_7d)", "origin"],
}
REAL = {
    *(("survival", term) for term in ("scale(discharge_7d)", "I(scale(discharge_7d) ^ 2)", "scale(atu)")),
    *(("detection", term) for term in MARKED["detection"]),
    ("route", "scale(discharge_7d)"),
}
LEVELS = {"survival": "~ 0 + reach", "detection": "~ 0 + line", "route": "~ 1"}
SPEC = {name: " + ".join([LEVELS[name], *terms]) for name, terms in MARKED.items()}


@pytest.mark.slow
def test_on_the_simulated_penobscot_real_effects_are_in_and_the_others_out():
    found = weighed(simulate().fit_data(), SPEC | {"per_km": True, "inclusion": MARKED})
    assert found.warnings == []
    assert len(found.rows) == 12
    for row in found.rows:
        if (row["on"], row["term"]) in REAL:
            assert min(row["flat"], row["narrow"]) > 0.9, row
        else:
            assert max(row["flat"], row["narrow"]) < 0.5, row


@pytest.mark.parametrize("term", ["reach:origin", "to:length"])
def test_at_a_fork_of_three_the_prior_does_not_depend_on_the_reference_route(term):
    reaches = [("R", "A"), *(("A", line) for line in "BCD"), *((line, "E") for line in "BCD")]
    histories = {"11001": 5, "10101": 3, "10011": 2, "10000": 2}
    kinds = (("wild", 140.0), ("hatchery", 150.0), ("hatchery", 180.0))
    data = network(reaches, *(cohort(histories, origin=origin, length=length) for origin, length in kinds))
    spec = {"route": f"~ 0 + {term.split(':')[0]} + {term}", "inclusion": {"route": [term]}}

    def covariance(reference):
        """Of each fish's log odds of B and of C against D."""
        model = check_spec(replace(data, references={"A": reference}), spec)
        unknowns, (width,) = marked_unknowns(model, read_marks(model))
        design = logits_of_steps(model, "route")[model.steps.used["route"], : model.fixed_size]
        logits = (design @ unknowns.matrix[:, :width]).reshape(-1, 3, width)
        odds = (logits[:, :2] - logits[:, 2:]).reshape(-1, width)
        return odds @ odds.T

    assert covariance("B").any()
    np.testing.assert_allclose(covariance("B"), covariance("D"), atol=1e-9)
