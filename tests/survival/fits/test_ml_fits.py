"""Maximum likelihood by command, over REST and on its pages."""

import csv
import io
import json
import math
import re

import plotly.graph_objects as go
import pytest
from django.core.management import CommandError, call_command

from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.survival.engine import fitting
from apps.survival.figures.catalogue import FIGURES, figure_names
from apps.survival.fits.creating import create_fit
from apps.survival.fits.ready_made import read_histories
from tests.figures import drawn_text
from tests.survival.conftest import LOWER, QUICK
from tests.survival.pages import every_part

FITS = "/api/v1/studies/bush/fits/"
ML = {"method": "ml"}
SET = {
    **ML,
    "models": {"survival": ["~ reach", "~ reach + fork_length_mm"], "detection": ["~ line", "~ line + year"]},
    "bootstrap": 20,
}
HISTORIES = {"111": 30, "110": 10, "101": 8, "100": 12}
TABLE = "ch,freq\n" + "".join(f"{history},{count}\n" for history, count in HISTORIES.items())


@pytest.fixture
def command(tmp_path_factory, capsys):
    folder = tmp_path_factory.mktemp("command")
    (folder / "histories.csv").write_text(TABLE)

    def run(spec, *arguments, study=None):
        (folder / "spec.json").write_text(json.dumps(spec))
        source = [study] if study else ["--histories", folder / "histories.csv"]
        call_command("fit", *source, "--spec", folder / "spec.json", *arguments)
        return capsys.readouterr().out

    return run


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_the_command_prints_what_can_be_worked_out_by_hand(command):
    neg2lnl = -2 * sum(count * math.log(count / 60) for count in HISTORIES.values())  # it is saturated
    table = command(ML)
    assert re.search(r"1 to 2 +60 +0\.844", table) and re.search(rf"\n *{neg2lnl:.2f} +3 ", table)
    assert "Goodness of fit" in table and "R-hat" not in table
    first = rows_of(command(ML, "--csv"))[0]
    assert (float(first["estimate"]), first["interval"]) == (pytest.approx(40 / 60 * 38 / 30), "logit")
    assert json.loads(command(ML, "--json"))["fit"]["neg2lnl"] == pytest.approx(neg2lnl)


def test_the_command_prints_a_set(command):
    table = command({**ML, "models": {"survival": ["~ 1", "~ reach"]}, "detection": "~ 1", "c_hat": 2})
    assert "averaged over the models" in table and "ΔQAICc" in table and "Summed weights" in table


def test_the_command_has_no_draws_to_write(command, tmp_path):
    with pytest.raises(CommandError, match="no draws"):
        command(ML, "--posterior", tmp_path / "draws.nc")


def test_a_view_of_survival_can_be_by_maximum_likelihood(stocked, command, browser_as):
    assert "Histories cut" in command(ML, "--across", "predation", study="bush")
    assert browser_as("viewer").get(stocked.fit_sets.get().get_absolute_url()).status_code == 200


def test_a_set_over_rest_and_on_its_page(fitted, api_as, browser_as):
    fit, api = fitted(SET), api_as("viewer")
    address = f"{FITS}{fit.pk}/"
    assert fit.converged and fit.loo is None and not fit.posterior
    models = rows_of(api.get(f"{address}models.csv").text)
    assert [row["name"] for row in models] == [each["name"] for each in fit.result["models"]]
    assert sum(float(row["weight"]) for row in models) == pytest.approx(1) and len(models) == 4
    table = rows_of(api.get(f"{address}estimates.csv").text)
    assert len(table) == len(fit.result["estimates"])
    assert (
        {int(row["id"]): float(row["bootstrap_se"]) for row in table if row["bootstrap_se"]}
        == {row["id"]: row["se"] for row in fit.result["rates"] if row["se"] is not None}
        != {}
    )
    for route, status in (("posterior.nc", 404), ("difference/?first=0&second=1", 400)):
        reply = api.get(address + route)
        assert reply.status_code == status and "no draws" in reply.text
    names = api.get(address).json()["figures"]
    assert {"survival", "survival_by_distance", "covariate_curves"} <= set(names) and "traces" not in names
    for name in names:
        reply = api.get(f"{address}figures/{name}/")
        assert go.Figure(reply.json()).data and LOWER not in drawn_text(reply.json())
    assert api_as("outsider").get(f"{address}models.csv").status_code == 404

    page = every_part(browser_as("viewer"), fit)
    for words in ("Summed weights", "Goodness of fit", "Rates, by the bootstrap", "Sea is the last line"):
        assert words in page
    assert f"{fit.result['models'][0]['weight']:.3f}" in page and LOWER not in page
    assert not re.search(
        r"prior|posterior|\bdraws|R-hat|median\b(?!s)", page.split("<pre ")[0].replace("&quot;median", "")
    )


def test_uploaded_histories_have_a_page_and_can_be_fitted_again(study, tmp_path, browser_as):
    (tmp_path / "histories.csv").write_text(TABLE)
    load_paths(study, [tmp_path / "histories.csv"])
    fit, analyst = create_fit(study, ML, histories=study.uploads.get()), browser_as("analyst")
    run_job(fit.job_id)
    assert "0.844" in every_part(analyst, fit)
    analyst.post(f"/studies/bush/fits/new/?again={fit.pk}", ML)
    assert [each.histories for each in study.fits.all()] == [fit.histories] * 2


def test_fits_are_ranked_and_overlaid_only_with_their_like(fitted, api_as, browser_as):
    bayes, ml, api = fitted(QUICK), fitted(ML), api_as("viewer")
    constant, fewer = fitted({**ML, "survival": "~ 1", "detection": "~ 1"}), fitted({**ML, "unheard": "drop"})
    ranked = api.get(f"{FITS}{ml.pk}/comparison/").json()
    assert [row["id"] for row in ranked] == [constant.pk, ml.pk]
    assert ranked[1]["delta"] == pytest.approx(ml.result["fit"]["aicc"] - constant.result["fit"]["aicc"])
    assert [row["id"] for row in api.get(f"{FITS}{bayes.pk}/comparison/").json()] == [bayes.pk]
    assert api.get(f"{FITS}{bayes.pk}/models.csv").status_code == 404

    def both(first, second, name="survival"):
        return api.get(f"{FITS}{first.pk}/figures/{name}/?overlay={second.pk}")

    figure = both(ml, bayes).json()
    assert figure == both(bayes, ml).json() and "different data" not in str(figure)
    laid = [y for trace in figure["data"] if trace.get("name") == "Maximum likelihood" for y in trace["y"]]
    own = [row["estimate"] for row in ml.result["estimates"] if row["quantity"] == "survival"]
    assert laid == [each for each in own if each is not None] and "violin" in str(figure)
    assert "different data" in both(bayes, fewer).text
    assert both(ml, constant).status_code == both(bayes, ml, "traces").status_code == 400

    viewer, address = browser_as("viewer"), f"{bayes.get_absolute_url()}overlay/?other="
    assert "Draw both" in viewer.get(bayes.get_absolute_url(), {"part": "checks"}).text
    assert "notice warning" in viewer.get(f"{address}{fewer.pk}").text
    assert "are left out" in viewer.get(f"{address}{constant.pk}").text
    assert "no finished maximum-likelihood fit" in viewer.get(f"{address}{bayes.pk}", follow=True).text
    assert browser_as("outsider").get(f"{address}{ml.pk}").status_code == 404


def test_distance_runs_from_the_highest_release_and_stops_at_a_reach_without_length():
    table = (
        "ch,freq\n11111,30\n11011,9\n10111,8\n11101,7\n11110,6\n11100,9\n11000,8\n10000,9\n01111,9\n01000,4\n"
    )
    data = read_histories(table.encode())
    outcome = fitting.fit(data, {**ML, "km": [2, 10, None, 5]})
    traces = FIGURES["survival_by_distance"].draw(outcome.result, outcome.drawings).as_json()["data"]
    first, second = [row["estimate"] for row in outcome.result["estimates"][:2]]
    assert traces[0]["x"] == [1, 7]
    assert traces[0]["y"] == pytest.approx([first ** (1 / 2), second ** (1 / 10)])
    lines = [each for each in traces if each["mode"] == "lines" and "name" not in each]
    assert [each["x"] for each in lines] == [[0, 2, 12], [2, 12]]
    assert lines[0]["y"] == pytest.approx([1, first, first * second])
    outcome = fitting.fit(data, ML)
    assert "survival_by_distance" not in figure_names(outcome.result, outcome.drawings)
