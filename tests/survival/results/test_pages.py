import pytest

from apps.survival.fits.creating import create_fit
from tests.survival.conftest import LOWER, QUICK

NEW = "/studies/bush/fits/new/"


def test_the_form_writes_a_specification(stocked, browser_as):
    fields = {"preset": "chaput", "survival": "~ reach", "sentinel_line": "Sea", "sentinel_share": "0.44"}
    reply = browser_as("analyst").post(NEW, {**fields, "spec": '{"draws": 50}'})
    fit = stocked.fits.get()
    assert reply.url == fit.get_absolute_url()
    assert fit.spec == {
        "preset": "chaput",
        "survival": "~ reach",
        "sentinel": {"Sea": {"share": 0.44, "sample_size": 10}},
        "draws": 50,
    }


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"survival": "~ reach + fork_lenght_mm"}, "Did you mean &quot;fork_length_mm&quot;"),
        ({"spec": '{"draws": 50,}'}, "line 1, column"),
        ({"survival": "~ 1", "spec": '{"survival": "~ reach"}'}, "Keep one"),
        ({"sentinel_share": "0.4"}, "needs both"),
    ],
)
def test_a_mistake_is_shown_beside_what_was_typed(stocked, browser_as, fields, words):
    page = browser_as("analyst").post(NEW, {"name": "Kept", **fields}).text
    assert words in page and 'value="Kept"' in page
    assert not stocked.fits.exists()


def test_a_waiting_fit_shows_progress_and_can_be_cancelled(stocked, browser_as):
    address, analyst = create_fit(stocked, {}).get_absolute_url(), browser_as("analyst")
    assert "<progress" in analyst.get(address).text
    assert "Cancel</button>" not in browser_as("viewer").get(address).text
    assert "was cancelled" in analyst.post(f"{address}cancel/", follow=True).text
    assert analyst.get(address, headers={"HX-Request": "true"})["HX-Refresh"] == "true"


def test_the_result_says_what_is_unknown_and_what_went_wrong(stocked, fitted, browser_as):
    fit, viewer = fitted(), browser_as("viewer")
    page = viewer.get(fit.get_absolute_url()).text
    assert "Sea is the last line" in page and "Not converged" in page and "Stale" not in page
    assert LOWER not in page and "&lt;b&gt;Lower" in page
    assert "95% interval" in viewer.get(f"{fit.get_absolute_url()}difference/?first=0&second=1").text
    stocked.fish.first().delete()
    assert "Stale" in viewer.get(fit.get_absolute_url()).text


def test_a_worse_fit_is_behind_the_best_by_a_positive_amount(stocked, fitted, browser_as):
    fitted({"survival": "~ 1", "detection": "~ 1"})
    worse = fitted({**QUICK, "survival": [{"fixed": 0.3}]})
    reply = browser_as("viewer").get(worse.get_absolute_url(), {"part": "checks"})
    best, own = reply.context["comparison"]
    behind = best["elpd"] - own["elpd"]
    assert behind > 4 and f">{behind:.1f}<" in reply.text


def test_roles_hold(stocked, browser_as):
    fit = create_fit(stocked, {}, name="Secret")
    address, outsider = fit.get_absolute_url(), browser_as("outsider")
    for name, status in (("viewer", 403), ("crew", 403), ("outsider", 404)):
        assert [browser_as(name).post(each).status_code for each in (NEW, f"{address}cancel/")] == [
            status
        ] * 2
    assert (
        outsider.get(address).status_code == outsider.get(f"/studies/other/fits/{fit.pk}/").status_code == 404
    )
    assert "Secret" not in outsider.get("/admin/survival/fit/").text
    for page in ("", f"{fit.pk}/change/"):
        assert "Secret" in browser_as("viewer").get(f"/admin/survival/fit/{page}").text
