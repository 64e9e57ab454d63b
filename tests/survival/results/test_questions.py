import subprocess
import sys

import plotly.graph_objects as go
import pytest

from apps.studies.models import ReachEvent
from apps.survival.fits.creating import create_fit
from apps.survival.results.terminal import readable
from tests.figures import drawn_text
from tests.survival.conftest import LOWER, QUICK

FITS = "/api/v1/studies/bush/fits/"
DAM = f"Upper to {LOWER}"
EVENT = {"ask": "before_after", "reach": DAM, "event": "shutdown", "control": "Trap to Upper"}


@pytest.fixture
def dammed(stocked):
    for reach in stocked.reaches.all():
        reach.reach_type = "dam" if reach.end.name == LOWER else "free_flowing"
        reach.save()
        if reach.reach_type == "dam":
            ReachEvent.objects.create(study=stocked, reach=reach, kind="shutdown", first_year=2022)
    stocked.refresh_from_db()
    return stocked


def test_a_specifications_questions_are_in_the_api_the_page_and_the_command(
    dammed, fitted, api_as, browser_as
):
    # The test of the last line gives a free-flowing reach that is no fish's first.
    questions = [{"ask": "without_dams"}, {"ask": "by_reach_type"}]
    fit, api = fitted({**QUICK, "sentinel": {"Sea": 0.7}, "questions": questions}), api_as("viewer")
    address = f"{FITS}{fit.pk}/questions/"
    cost, types = api.get(address).json()["answers"]
    assert [cost, types] == fit.result["questions"]
    figure = go.Figure(api.get(f"{address}0/figure/").json())
    assert [list(each.y) for each in figure.data[:3]] == [row["outline"] for row in cost["rows"][:3]]
    assert api.get(f"{address}1/figure/").status_code == api.get(f"{address}2/figure/").status_code == 404

    page = browser_as("viewer").get(fit.get_absolute_url(), {"part": "questions"}).text
    median = f"{cost['rows'][2]['estimate']:.3f}"
    assert f"they cost {median}" in page and f"{address}0/figure/" in page and LOWER not in page
    assert any("Cost of the dams" in line and median in line for line in readable(fit.result).splitlines())


def test_a_viewer_asks_a_new_question_and_the_fit_stays_as_it_was(dammed, fitted, api_as, browser_as):
    fit, api, viewer = fitted(), api_as("viewer"), browser_as("viewer")
    del fit.result["questions"]  # as in a fit from before there were any
    fit.save()
    assert "Chance above 0" not in readable(fit.result)
    assert "<h2>Questions" in viewer.get(fit.get_absolute_url(), {"part": "questions"}).text
    dammed.reaches.update(reach_type="")  # a fit answers from the records that it froze

    offers = api.get(f"{FITS}{fit.pk}/questions/").json()["offered"]
    asks = ["without_dams", "by_reach_type", "compare", "before_after"]
    assert [each["question"]["ask"] for each in offers] == asks
    for each in offers:
        assert api.get(f"{FITS}{fit.pk}/answer/", each["question"]).json()["question"] == each["question"]
    answer = api.get(f"{FITS}{fit.pk}/answer/", EVENT).json()
    assert answer["sentence"].startswith("The fit did not converge")
    figure = api.get(f"{FITS}{fit.pk}/answer/figure/", EVENT)
    assert [each.type for each in go.Figure(figure.json()).data].count("violin") == 7
    assert LOWER not in drawn_text(figure.json())

    forms = viewer.get(f"{fit.get_absolute_url()}questions/").text
    assert "What do the dams cost?" in forms and "Compare by origin" not in forms and LOWER not in forms
    page = viewer.get(f"{fit.get_absolute_url()}answer/", EVENT | {"control": ""}).text
    assert "The chance that it rose" in page and LOWER not in page
    assert (
        "no dated event"
        in viewer.get(f"{fit.get_absolute_url()}answer/", EVENT | {"reach": "Trap to Upper"}).text
    )
    assert dammed.fits.get().result == fit.result


def test_what_cannot_be_asked_is_refused(dammed, fitted, api_as, browser_as, client):
    api, spec = api_as("analyst"), {"survival": "~ 1", "questions": [{"ask": "without_dams"}]}
    reply = api.post(FITS, {"spec": spec}, format="json")
    assert reply.status_code == 400 and "cannot differ" in reply.text
    waiting, ml, fit = create_fit(dammed, {}), fitted({"method": "ml"}), fitted()
    assert api.get(f"{FITS}{waiting.pk}/answer/", EVENT).status_code == 404
    reply = api.get(f"{FITS}{ml.pk}/answer/", EVENT)
    assert reply.status_code == 400 and "no draws" in reply.text
    assert api.get(f"{FITS}{ml.pk}/questions/").json() == {"answers": [], "offered": []}
    assert api.get(f"{FITS}{fit.pk}/answer/", EVENT | {"contrl": "x"}).status_code == 400
    outsider, stranger = api_as("outsider"), browser_as("outsider")
    for route in ("questions/", "questions/0/figure/", "answer/", "answer/figure/"):
        assert outsider.get(f"{FITS}{fit.pk}/{route}", EVENT).status_code == 404
    for route in ("questions/", "answer/"):
        assert stranger.get(f"{fit.get_absolute_url()}{route}", EVENT).status_code == 404


def test_answering_from_a_stored_fit_loads_no_sampler():
    code = (
        "import sys, apps.survival.engine.derived.questions.asking, "
        "apps.survival.engine.derived.questions.stored;"
        "assert not {'pymc', 'nutpie', 'pytensor', 'numba'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
