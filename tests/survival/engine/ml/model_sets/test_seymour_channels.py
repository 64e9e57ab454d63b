"""The Seymour River study's own network, with simulated fish, against its base model written out plainly."""

from itertools import pairwise, product

import numpy as np
import pytest

from tests.survival.engine.forks.rivers import animals_of, heard_lines, history_chances, study
from tests.survival.engine.made_up import row
from tests.survival.engine.ml.groups_of_fish import fitted, model
from tests.survival.engine.ml.plain import least

TEXADA, ISLANDS = ["East", "West"], ["Discovery", "Sutil"]
NETWORKS = {"texada": (TEXADA, ["DI"]), "islands": (["NSOG"], ISLANDS), "both": (TEXADA, ISLANDS)}
# Six survivals, detection at four arrays (the last is taken as 0.9), and the first channel's share at two.
TRUTH = [0.8, 0.4, 0.6, 0.8, 0.7, 0.7, 0.9, 0.7, 0.8, 0.85, 0.45, 0.65]


def segments(nsog, di):
    arrays = [
        (["River"], ["Mouth"]),
        (["Mouth"], nsog),
        (["Inlet"], nsog),
        *pairwise([nsog, di, ["JS"], ["QCS"]]),
    ]
    return [list(product(*each)) for each in arrays]


def chances(nsog, di, values, site, own=None):
    survival = {
        reach: value for each, value in zip(segments(nsog, di), values, strict=False) for reach in each
    }
    heard = zip([["Mouth"], nsog, di, ["JS"], ["QCS"]], [*values[6:10], 0.9], strict=True)
    detection = {line: value for lines, value in heard for line in lines}
    shares = dict(
        zip(TEXADA + ISLANDS, [values[10], 1 - values[10], values[11], 1 - values[11]], strict=True)
    )
    route = {reach: shares.get(reach[1], 1) for reach in survival}
    return history_chances(list(survival), site, survival | (own or {}), route, detection)


def steelhead(nsog, di, own=None):
    """5,000 fish from each site, with each history as often as is expected."""
    reaches, animals = [reach for each in segments(nsog, di) for reach in each], []
    for site in ("River", "Inlet"):
        counts = {heard: round(5000 * each) for heard, each in chances(nsog, di, TRUTH, site, own).items()}
        animals += animals_of(reaches, site, counts, release_site=site)
    return study(reaches, animals)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("texada", 11), ("islands", 11), pytest.param("both", 12, marks=pytest.mark.slow)],
)
def test_the_base_model_is_the_papers(name, parameters):
    """The supplement's Table S1 counts 11 parameters where one array has two channels."""
    data = steelhead(*NETWORKS[name])

    def neg2lnl(values):
        found = {site: chances(*NETWORKS[name], values, site) for site in ("River", "Inlet")}
        return -2 * sum(
            each.freq * np.log(found[each.release_site][heard_lines(data, each)]) for each in data.animals
        )

    expected = least(lambda values: neg2lnl(values) / 10_000, TRUTH).fun * 10_000
    for as_published in (True, False):
        result = fitted(data, preset="seymour", as_published=as_published, c_hat=1, bootstrap=0)
        base = model(result, "S(pooled) p(pooled)")
        assert (base["parameters"], base["neg2lnl"]) == (parameters, pytest.approx(expected, abs=1e-3))
        assert (result["pooling"]["line"], result["pooling"]["fair"]) == (NETWORKS[name][0][0], True)
        assert len(result["models"]) == (1 if as_published else 2)
        to_js = row(result, "cohort_survival", "Inlet to JS")
        assert (to_js["status"], to_js["lower"] < 0.6 * 0.8 * 0.7 < to_js["upper"]) == ("estimated", True)
        assert fitted(data, **result["spec"])["estimates"] == result["estimates"]


def test_channels_that_differ_are_told_apart_unless_as_published():
    data = steelhead(*NETWORKS["islands"], own={("Sutil", "JS"): 0.4})
    ours, theirs = (
        fitted(data, preset="seymour", as_published=each, c_hat=1, bootstrap=0) for each in (False, True)
    )
    assert row(ours, "survival", "Sutil to JS")["estimate"] == pytest.approx(0.4, abs=0.01)
    assert (
        row(theirs, "survival", "Sutil to JS")["estimate"]
        == row(theirs, "survival", "Discovery to JS")["estimate"]
    )
