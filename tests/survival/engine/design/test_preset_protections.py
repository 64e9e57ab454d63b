"""The presets on simulated studies in which the papers' own models go wrong."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from apps.survival.engine.design.building import build_model
from apps.survival.engine.design.data import Animal
from apps.survival.engine.fitting import fit
from benchmarks.fits.ordinary_studies import FEATURES, Features, simulate
from tests.survival.engine.made_up import chain, row

QUICK = {"chains": 2, "draws": 300}
EVERYTHING = Features(
    fish=120, years=2, rivers=(0, 0), species=(0, 0), tags_heard=(0, 0), batches=3, handling=0.2
)


@pytest.mark.parametrize("preset", ["chaput", "stich"])
def test_a_preset_has_the_default_models_shared_terms_unless_it_is_as_published(preset):
    data = simulate(EVERYTHING, np.random.default_rng(1))[0]
    default, ours, theirs = (
        build_model(data, spec) for spec in ({}, {"preset": preset}, {"preset": preset, "as_published": True})
    )

    def shared(model):
        terms = [(side, part.coded.term) for side, part in model.parts()]
        return {(side, str(term)) for side, term in terms if not {"reach", "line"} & {*term.variables()}}

    assert shared(ours) >= shared(default) and ours.spec.average_over == ("tag_model", "release_batch")
    assert not {"species", "release_batch", "newly_released"} & {
        name for _, part in theirs.parts() for name in part.coded.term.variables()
    }
    assert not theirs.spec.average_over and not ours.warnings()


@pytest.mark.parametrize(
    ("preset", "feature"),
    [
        *(
            (preset, name)
            for preset in ("chaput", "stich")
            for name in ("species", "rivers heard", "handling")
        ),
        ("stich", "routes"),
    ],
)
def test_a_preset_finds_each_cohorts_survival(preset, feature):
    data, truth = simulate(FEATURES[feature], np.random.default_rng(1))
    rows = [
        each
        for each in fit(data, QUICK | {"preset": preset}).result["estimates"]
        if each["quantity"] == "cohort_survival" and each["status"] == "estimated"
    ]
    assert len(rows) >= 4
    for each in rows:
        true = truth["cohort_survival", each["from"], each["to"], frozenset(each["by"].items())]
        assert abs(each["estimate"] - true) < 3 * each["se"] < 0.15


def falling_hydrograph(seed):
    """Discharge changes nothing. Four reaches of 0.8 take five days each, and each line hears 0.6."""
    random, animals = np.random.default_rng(seed), []
    for number in range(600):
        heard = np.cumprod(random.random(5) < 0.8) * (random.random(5) < 0.6)
        day, last = random.integers(3), 5 * max(np.flatnonzero(heard) + 1, default=0)
        flow = 1000 * expit((10 - day - np.arange(26)) / 8)
        covariates = {"discharge_7d": flow[:7].mean(), "discharge_to_last_detection": flow[: last + 1].mean()}
        animals.append(Animal(f"{number}", "R", "".join(map(str, heard)), covariates))
    return chain(animals)


def test_a_falling_hydrograph_misleads_only_the_papers_own_discharge():
    data = falling_hydrograph(1)
    ours, theirs = (
        row(
            fit(data, QUICK | {"preset": "stich", "as_published": how}).result,
            "cumulative_survival",
            "R to D",
        )
        for how in (False, True)
    )
    assert ours["lower"] < 0.8**4 < ours["upper"] < theirs["lower"]


def test_a_twin_below_a_strait_hears_tag_models_and_rivers_apart():
    data = simulate(EVERYTHING, np.random.default_rng(1))[0]
    data = replace(data, reaches=(*data.reaches[:-1], replace(data.reaches[-1], zone="twin")))
    design = build_model(data, {"preset": "chaput"}).designs["detection"]
    at_twin = design.frame.column("line").texts() == "E"
    assert len(np.unique(design.matrix[at_twin].toarray(), axis=0)) == 2**4
