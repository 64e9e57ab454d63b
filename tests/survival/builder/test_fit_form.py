"""The fit form, for either method, and again for an earlier fit."""

import pytest

from apps.survival.fits.creating import create_fit
from tests.survival.conftest import LOWER

NEW = "/studies/bush/fits/new/"


def test_the_form_writes_a_set_and_leaves_out_the_other_methods_fields(stocked, browser_as):
    fields = {"method": "ml", "survival": "~ 1\r\n\r\n ~ reach ", "detection": "~ line", "c_hat": "median"}
    hidden = {"preset": "chaput", "sentinel_share": "0.4"}
    analyst = browser_as("analyst")
    analyst.post(NEW, {**fields, **hidden, "goodness_of_fit": ["release"], "bootstrap": "100"})
    assert stocked.fits.get().spec == {
        "method": "ml",
        "models": {"survival": ["~ 1", "~ reach"]},
        "detection": "~ line",
        "c_hat": "median",
        "goodness_of_fit": ["release"],
        "bootstrap": 100,
    }
    analyst.post(NEW, {"method": "bayes", "ml_preset": "gibson", "c_hat": "median"})
    assert stocked.fits.first().spec == {}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"method": "bayes"}, "takes one survival formula"),
        ({"detection": "~ (1 | year)"}, "does not fit random effects"),
        ({"c_hat": "median", "c_hat_value": "2"}, "Keep one"),
        ({"c_hat_value": "0.5"}, "from 1 to"),
        ({"bootstrap": "many"}, "Resamples of fish: Enter a whole number"),
    ],
)
def test_a_refusal_loses_nothing(stocked, browser_as, fields, words):
    page = browser_as("analyst").post(NEW, {"method": "ml", "survival": "~ 1\n~ reach", **fields}).text
    assert words in page and "~ 1\n~ reach</textarea>" in page
    assert not stocked.fits.exists()


def test_fit_again_keeps_everything(stocked, browser_as):
    analyst, blocks = browser_as("analyst"), [{"where": {"line": ["Sea"]}, "fixed": 0.9}]
    for spec, in_json in [
        ({"preset": "chaput", "sentinel": {"Sea": {"share": 0.4, "sample_size": 5}}, "draws": 50}, []),
        ({"screening": {"rule": "none"}, "eaten": "cut", "survival": "~ reach"}, ["screening", "eaten"]),
        ({"method": "ml", "preset": "gibson", "c_hat": 1.5, "goodness_of_fit": []}, ["goodness_of_fit"]),
        ({"method": "ml", "models": {"survival": ["~ 1", "~ reach"]}, "detection": blocks}, []),
        ({"method": "ml", "models": {"detection": ["~ 1", blocks]}, "c_hat": "release"}, ["models"]),
        ({"method": "ml", "per_km": True, "bootstrap": 50, "intervals": "profile", "missing": "drop"}, []),
    ]:
        address = f"{NEW}?again={create_fit(stocked, spec, name=LOWER).pk}"
        form = analyst.get(address).context["form"]
        assert [key for key in spec if f'\n  "{key}"' in form["spec"].value()] == in_json
        typed = {field.name: field.value() for field in form if field.value() is not None}
        assert analyst.post(address, typed).status_code == 302
        assert (stocked.fits.first().spec, stocked.fits.first().name) == (spec, LOWER)
    assert browser_as("outsider").get(address.replace("bush", "other")).status_code == 404
