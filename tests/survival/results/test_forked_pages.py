"""Real fits of a river that forks, and of multistate histories, on the page and in the terminal."""

import csv
import re

import plotly.graph_objects as go
import pytest

from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.survival.fits.creating import create_fit
from apps.survival.results.terminal import readable
from apps.survival.sensitivity.creating import create_fit_set
from apps.survival.sensitivity.side_by_side import readable as readable_set
from apps.survival.sensitivity.side_by_side import side_by_side_csv
from tests.survival.conftest import QUICK
from tests.survival.fits.test_uploaded_histories import uploaded
from tests.survival.island_study import sheets
from tests.survival.pages import every_part

FITS, NEW = "/api/v1/studies/bush/fits/", "/studies/bush/fits/new/"
ML = {"method": "ml"}
STATES = (
    b"AAA 30;\nAAB 9;\nABB 12;\nBBB 25;\nBAA 8;\nBBA 6;\nA0A 7;\nB0B 6;\nAA0 9;\nBB0 8;\nA00 9;\nB00 7;\n"
)


@pytest.fixture
def island(study, tmp_path):
    for name, content in sheets().items():
        (tmp_path / name).write_text(content)
    assert all(each.succeeded for each in load_paths(study, [tmp_path]))
    study.refresh_from_db()
    return study


def finished(fit):
    job = run_job(fit.job_id)
    assert job.status == "succeeded", job.error
    return fit.study.fits.get(pk=fit.pk)


def valid_figures(api, fit):
    names = api.get(f"{FITS}{fit.pk}/").json()["figures"]
    return {name for name in names if go.Figure(api.get(f"{FITS}{fit.pk}/figures/{name}/").json()).data}


@pytest.mark.slow
def test_routes_and_inclusion_are_shown_by_either_method(island, api_as, browser_as):
    spec = {"survival": "~ reach + origin", "route": "~ to + fork_length_mm"}
    bayes = finished(create_fit(island, spec | QUICK | {"inclusion": {"survival": ["origin"]}}))
    ml, api, viewer = finished(create_fit(island, spec | ML)), api_as("viewer"), browser_as("viewer")
    for fit in (bayes, ml):
        wanted = {"network", "route", "survival_by_reach_type", "survival_by_group", "covariate_curves"}
        assert wanted <= valid_figures(api, fit)
        for words in (every_part(viewer, fit), readable(fit.result)):
            assert "Fork to Join via Back channel" in words and "shared by the reaches" in words
            assert ("Inclusion probabilities" in words) == (fit is bayes)
    assert f"{bayes.result['inclusion'][0]['narrow']:.3f}" in readable(bayes.result)
    slopes = api.get(f"{FITS}{bayes.pk}/figures/length_effects/").json()["layout"]["xaxis"]["ticktext"]
    assert slopes == ["Fork to Back<br>channel"]
    assert re.search(r"\nroute +fork_length_mm ", readable(bayes.result))

    routes = api.get(f"{FITS}{bayes.pk}/figures/route/").json()
    assert "Not estimable" not in str(routes["layout"].get("annotations"))  # borrowed, with a reason
    assert "violin" in {trace["type"] for trace in routes["data"]}

    laid = api.get(f"{FITS}{ml.pk}/figures/route_survival/?overlay={bayes.pk}").json()["data"]
    (squares,) = (trace for trace in laid if trace.get("name") == "Maximum likelihood")
    own = [row["estimate"] for row in ml.result["estimates"] if row["quantity"] == "route_survival"]
    assert sorted(squares["y"]) == sorted(own) and len(set(own)) == 6


def test_a_view_keeps_each_route_apart(island):
    fit_set = create_fit_set(island, "predation", ML)
    (fit,) = map(finished, fit_set.fits)
    fit_set = island.fit_sets.get()
    rows = csv.DictReader(side_by_side_csv(fit_set))
    shown = [row for row in rows if (row["quantity"], row["way"]) == ("route_survival", "cut")]
    own = [row for row in fit.result["estimates"] if row["quantity"] == "route_survival"]
    assert len(own) == 3
    assert {row["via"] or None: float(row["estimate"]) for row in shown} == {
        row["via"]: row["estimate"] for row in own
    }
    assert "Fork to Join, all routes" in readable_set(fit_set)


def test_the_form_offers_a_route_formula_and_the_stich_preset(island, browser_as):
    analyst, spec = browser_as("analyst"), {"preset": "stich", "route": "~ to + origin"}
    page = analyst.get(NEW).text
    assert "Route formula" in page and "<code>reach_type</code>" in page and "since_release" not in page
    analyst.post(NEW, spec)
    assert island.fits.get().spec == spec
    again = analyst.get(f"{NEW}?again={island.fits.get().pk}").context["form"]
    assert [again[name].value() for name in ("preset", "route", "spec")] == [*spec.values(), ""]


def test_multistate_histories_show_moves_and_no_river(study, api_as, browser_as):
    upload, analyst = uploaded(study, STATES, groups=""), browser_as("analyst")
    assert "<code>to_state</code>" in analyst.get(f"{NEW}?histories={upload.pk}").text
    for spec in (QUICK, ML):
        fit = finished(create_fit(study, spec, histories=upload))
        names = valid_figures(api_as("viewer"), fit)
        assert "route" in names and "network" not in names
        assert "Moves between states" in every_part(analyst, fit)
        assert "state A, to state B" in readable(fit.result)
