import csv
import io

import numpy as np
import plotly.graph_objects as go
import pytest
import xarray

from apps.jobs.running import run_job
from apps.studies.models import Member
from tests.figures import drawn_text
from tests.survival.conftest import LOWER, QUICK

FITS = "/api/v1/studies/bush/fits/"


def test_a_fit_is_queued_then_holds_its_result(stocked, api_as):
    api = api_as("analyst")
    reply = api.post(FITS, {"spec": QUICK, "name": "First"}, format="json")
    assert (reply.status_code, reply.json()["status"], reply.json()["result"]) == (202, "queued", None)
    address = f"{FITS}{reply.json()['id']}/"
    assert api.get(f"{address}estimates.csv").status_code == 404

    run_job(stocked.fits.get().job_id)
    fit = api_as("viewer").get(address).json()
    assert (fit["status"], fit["progress"], fit["stale"], fit["spec"]) == ("succeeded", 1, False, QUICK)
    assert fit["result"]["fit"]["fish"] == 48
    assert not fit["converged"] and "did not converge" in fit["result"]["warnings"][0]
    assert [(each["name"], each["created_by"]) for each in api.get(FITS).json()["results"]] == [
        ("First", "analyst")
    ]


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"spec": {"survival": "~ raech"}}, 'Did you mean \\"reach\\"'),
        ({"spec": {"survival": "~ I(print(1))"}}, "no function"),
        ({"spec": {"draws": 5}}, "from 10"),
        ({"spec": []}, "give an object"),
        ({"survival": "~ 1"}, "no such field"),
    ],
)
def test_a_bad_specification_is_refused_at_once(stocked, api_as, body, words):
    reply = api_as("analyst").post(FITS, body, format="json")
    assert reply.status_code == 400 and words in reply.text
    assert not stocked.fits.exists()


def test_an_empty_study_is_refused_and_a_fork_is_not(study, stocked, api_as):
    api = api_as("analyst")
    api.post("/api/v1/studies/bush/reaches/", {"from": "Upper", "to": "Sea"}, format="json")
    assert api.post(FITS, {}, format="json").status_code == 202
    assert "no fish" in api_as("outsider").post("/api/v1/studies/other/fits/", {}, format="json").text


def test_only_analysts_fit_and_outsiders_see_nothing(fitted, api_as, client):
    fit = fitted()
    below = [
        "",
        "estimates.csv",
        "posterior.nc",
        "figures/survival/",
        "difference/?first=0&second=1",
        "comparison/",
    ]
    outsider, viewer = api_as("outsider"), api_as("viewer")
    for route in (f"{fit.pk}/{each}" for each in below):
        assert viewer.get(FITS + route).status_code == 200
        assert client.get(FITS + route).status_code == 401
        assert outsider.get(FITS + route).status_code == 404
        assert outsider.get(f"/api/v1/studies/other/fits/{route}").status_code == 404
    for route in (FITS, f"{FITS}{fit.pk}/cancel/"):
        assert [api_as(name).post(route).status_code for name in ("viewer", "crew", "outsider")] == [
            403,
            403,
            404,
        ]


def test_a_cancelled_fit_never_runs(stocked, api_as):
    api = api_as("analyst")
    fit = api.post(FITS, {}, format="json").json()
    assert api.post(f"{FITS}{fit['id']}/cancel/").json()["status"] == "cancelled"
    assert run_job(stocked.fits.get().job_id) is None


def test_a_fit_is_stale_only_while_its_own_data_differ(stocked, api_as):
    api = api_as("analyst")
    address = f"{FITS}{api.post(FITS, {'spec': QUICK}, format='json').json()['id']}/"
    Member.objects.get(role="viewer").delete()
    assert not api.get(address).json()["stale"]

    fish = stocked.fish.first()
    fish.fork_length_mm += 1
    fish.save()
    assert api.get(address).json()["stale"]
    fish.fork_length_mm -= 1
    fish.save()
    assert not api.get(address).json()["stale"]

    fish.delete()
    run_job(stocked.fits.get().job_id)
    fit = api.get(address).json()
    assert fit["stale"] and fit["result"]["fit"]["fish"] == 48


def test_the_csv_has_every_estimate_and_no_formula(fitted, api_as):
    fit = fitted()
    reply = api_as("viewer").get(f"{FITS}{fit.pk}/estimates.csv", headers={"Accept": "text/csv"})
    rows = list(csv.DictReader(io.StringIO(reply.text)))
    assert [float(row["estimate"]) if row["estimate"] else None for row in rows] == [
        each["estimate"] for each in fit.result["estimates"]
    ]
    assert {row["year"] for row in rows} == {"2021", "2022", ""}
    assert f"'{LOWER}" in {row["to"] for row in rows} and LOWER not in {row["to"] for row in rows}


def test_a_difference_is_taken_draw_by_draw(fitted, api_as, tmp_path):
    fit, api = fitted(), api_as("viewer")
    (tmp_path / "posterior.nc").write_bytes(api.get(f"{FITS}{fit.pk}/posterior.nc").getvalue())
    survival = xarray.load_dataset(tmp_path / "posterior.nc", group="posterior")["survival"]
    first, second = (survival.sel(survival_row=f"Trap to Upper, year={year}") for year in (2021, 2022))
    values = (first.values - second.values).ravel()

    address = f"{FITS}{fit.pk}/difference/"
    found = api.get(address, {"first": int(first.survival_id), "second": int(second.survival_id)}).json()
    assert [found[key] for key in ("estimate", "lower", "upper")] == pytest.approx(
        np.quantile(values, [0.5, 0.025, 0.975]), abs=1e-6
    )
    assert found["p_other_sign"] == min((values < 0).mean(), (values > 0).mean())

    unknown = next(each["id"] for each in fit.result["estimates"] if each["estimate"] is None)
    for second_id, words in ((unknown, "cannot be estimated"), (-1, "no estimate -1"), ("x", "integer")):
        reply = api.get(address, {"first": 0, "second": second_id})
        assert reply.status_code == 400 and words in reply.text


def test_fits_of_the_same_histories_are_compared(stocked, fitted, api_as):
    wrong = fitted({"survival": [{"fixed": 0.4}], "detection": "~ 1"}, "Wrong")
    sound = fitted({"survival": "~ 1", "detection": "~ 1"}, "Sound")
    stocked.fish.first().delete()
    fitted({"survival": "~ 1", "detection": "~ 1"}, "Other fish")

    best, worst = api_as("viewer").get(f"{FITS}{wrong.pk}/comparison/").json()
    assert (best["name"], best["difference"], worst["name"]) == ("Sound", 0, "Wrong")
    assert worst["difference"] == pytest.approx(
        wrong.result["loo"]["elpd"] - sound.result["loo"]["elpd"], abs=1e-3
    )
    assert worst["difference"] < -3 * worst["difference_se"] < 0


def test_every_figure_is_valid_plotly_in_which_names_stay_text(fitted, api_as):
    fit, api = fitted(QUICK | {"preset": "chaput", "sentinel": {"Sea": 0.7}}), api_as("viewer")
    names = api.get(f"{FITS}{fit.pk}/").json()["figures"]
    assert len(names) == 11
    for name in names:
        reply = api.get(f"{FITS}{fit.pk}/figures/{name}/")
        assert go.Figure(reply.json()).data
        assert LOWER not in drawn_text(reply.json())
    assert api.get(f"{FITS}{fit.pk}/figures/pie/").status_code == 404
