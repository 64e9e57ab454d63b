import plotly.graph_objects as go
import pytest

from apps.ingest.uploads.loading import load_paths
from apps.survival.season.choosing import choose_model
from tests.survival.conftest import LOWER


@pytest.fixture
def followed(fitted):
    def fit(spec):
        choose_model(made := fitted(spec), None)
        return made

    return fit


POOLED = {"method": "ml", "survival": "~ reach", "detection": "~ line"}
BY_YEAR = POOLED | {"survival": "~ reach * year"}


def test_a_year_gets_its_own_estimates_and_what_is_not_estimable_no_number(followed, numbers, words):
    fit = followed(BY_YEAR)
    own = [
        row
        for row in fit.result["estimates"]
        if row["quantity"] == "cohort_survival" and row["by"] == {"year": "2021"}
    ]
    survival = numbers(year="2021")["survival"]
    assert survival["rivers"] == [{"river": "Main", "estimates": own}]
    assert (survival["pooled_over"], survival["is_whole_fit"]) == ([], False)
    assert "which is for other fish too" in words(year="2021")
    figure = go.Figure(numbers("survival", year="2021"))
    curve, points = figure.data
    assert (own[2]["to"], own[2]["status"]) == ("Sea", "not_estimable")
    assert points.y == (own[0]["estimate"], own[1]["estimate"])
    assert curve.y == (1, *points.y, None)
    assert [each.text for each in figure.layout.annotations] == ["Not estimable"]
    assert figure.layout.xaxis.ticktext == ("Trap", "Upper", "=&lt;b&gt;Lower&lt;/b&gt;", "Sea")
    assert [row[2] for row in figure.layout.meta["table"]["rows"]] == ["Upper", LOWER, "Sea"]
    assert [each.name for each in go.Figure(numbers("survival")).data if each.showlegend] == [
        "Earlier years",
        "2022",
    ]


def test_pooled_estimates_say_so_and_are_never_given_to_fish_that_were_not_fitted(
    stocked, followed, numbers, words, tmp_path_factory
):
    fit = followed(POOLED)
    assert "Of every 100 fish released" in words() and "other fish" not in words()
    assert "does not separate all these numbers by year" in words(year="2021")
    assert numbers("survival", year="2021")["layout"]["annotations"][0]["text"] == "Not separated by year"
    assert numbers(river="Main")["survival"]["pooled_over"] == []

    later = tmp_path_factory.mktemp("later") / "fish.csv"
    later.write_text(
        "fish_id,tag,river,release_site,release_time\nnew,A69-1601-7,Main,Trap,2023-05-01 12:00\n"
    )
    assert all(each.succeeded for each in load_paths(stocked, [later]))
    found = numbers(year="2023")
    assert found["survival"]["rivers"] == [] and found["survival"]["stale"]
    assert {each["kind"]: each["url"] for each in found["attention"]}["fit_stale"] == fit.get_absolute_url()
    assert "no estimate for the chosen fish" in words(year="2023")
    assert "Of every 100" not in words(year="2023")


def test_a_provisional_fit_that_failed_a_check_is_marked_with_the_reasons(stocked, fitted, numbers, words):
    stocked.deployments.update(end=None)
    stocked.begin_change()
    fit = fitted({"method": "ml"})
    fit.result["checks"] = [{"name": "groups", "passed": False, "message": "Try a term for origin."}]
    fit.save()
    for text in (words(), words(year="2021")):
        assert "Failed a check Provisional" in text and "could still reach a line" in text
        assert text.count("Try a term for origin.") == 1
    assert numbers()["survival"]["headline"][1] == "Try a term for origin."
    assert numbers("survival")["layout"]["annotations"][0]["text"] == "Failed a check<br>Provisional"


def test_a_trial_or_a_fit_that_did_not_converge_is_no_answer(stocked, fitted, numbers, words):
    fit = fitted(POOLED)
    assert "The default model has not been fitted" in words() and "Of every 100" not in words()
    choose_model(fit, None)
    stocked.fits.update(converged=False)
    found = numbers()
    assert found["survival"] is None and found["no_answer"] in words() and "has converged" in words()
    assert "fit_unconverged" in [each["kind"] for each in found["attention"]]
