"""A fit freezes how its histories were screened."""

from datetime import UTC, datetime

import pytest

from apps.ingest.uploads.loading import load_paths
from apps.survival.engine.design.data import Animal, FitData, Screened
from apps.survival.fits.creating import create_fit
from apps.survival.models import Fit
from apps.tracks.models import Screening
from apps.tracks.rules.records import ReachRecord
from smoltweb.common.errors import Refusal
from tests.survival.conftest import LOWER, QUICK


def is_stale(fit):
    return Fit.objects.get(pk=fit.pk).is_stale


def test_the_result_and_the_page_say_what_was_screened(stocked, fitted, decide, false_hit, browser_as):
    decide("2021-0", "eaten", datetime(2021, 5, 3, tzinfo=UTC))
    decide("2021-1", "exclude")
    fit = fitted(QUICK | {"screening": {"fastest_m_s": 4}})
    screening = fit.result["screening"]
    counts = [screening[key] for key in ("held_visits", "rejected_visits", "eaten_fish", "excluded_fish")]
    assert counts == [1, 0, 1, 1] and screening == fit.screening
    assert (screening["rule"], screening["thresholds"]["fastest_m_s"]) == ("default", 4)
    assert (
        "1 visit held for review" in browser_as("viewer").get(fit.get_absolute_url(), {"part": "data"}).text
    )
    Screening(study=stocked, rule="none").validate_and_save()
    assert is_stale(fit)
    assert create_fit(stocked, fit.result["spec"]).data_digest == fit.data_digest


def test_staleness_compares_like_with_like(stocked, decide, false_hit):
    own, unscreened, as_heard = (
        create_fit(stocked, spec) for spec in ({}, {"screening": "none"}, {"eaten": "as_heard"})
    )
    assert own.data_digest != unscreened.data_digest
    Screening(study=stocked, stationary_days=20).validate_and_save()
    assert not any(map(is_stale, (own, unscreened, as_heard)))
    decide("2021-0", "eaten", datetime(2021, 5, 3, tzinfo=UTC))
    assert all(map(is_stale, (own, unscreened, as_heard)))


def test_a_fit_from_before_screening_is_stale_only_if_its_histories_differ(
    stocked, fitted, browser_as, request
):
    def as_before(fit):
        del fit.data["screening"]
        result = fit.result and {key: value for key, value in fit.result.items() if key != "screening"}
        Fit.objects.filter(pk=fit.pk).update(data=fit.data, result=result, screening=None, spec={})
        return fit

    old = as_before(fitted())
    assert FitData.from_json(old.data).digest() == old.data_digest and not is_stale(old)
    assert (
        "before detections were screened"
        in browser_as("viewer").get(old.get_absolute_url(), {"part": "data"}).text
    )
    request.getfixturevalue("false_hit")
    assert is_stale(as_before(create_fit(stocked, {"screening": "none"})))


def test_a_fit_by_the_earlier_default_rule_is_stale_only_if_its_histories_differ(stocked, false_hit):
    def as_earlier(fit):
        del fit.screening["thresholds"]["false_hit_percent"]
        Fit.objects.filter(pk=fit.pk).update(screening=fit.screening | {"rule": "default"}, spec={})
        return fit

    assert not is_stale(as_earlier(create_fit(stocked, {})))
    assert is_stale(as_earlier(create_fit(stocked, {"screening": "none"})))  # it let the hit through


def test_stored_digests_still_match():
    data = FitData(
        ("A",), (ReachRecord("R", "A"),), (Animal("1", "R", "1"),), screening=Screened("default", {})
    )
    assert data.digest() == "1c59152479c5e257ad2d14f09ce253862aec954c5c5439b537caa7bf76c0f72f"


def test_only_lines_that_a_fish_had_not_reached_alive_count_against_it(stocked, decide):
    decide("2021-0", "eaten", datetime(2021, 5, 3, tzinfo=UTC))  # after Upper
    decide("2021-13", "eaten", datetime(2021, 5, 3, tzinfo=UTC))  # and missed at the next line
    decide("2021-1", "eaten", datetime(2021, 5, 9, tzinfo=UTC))  # after its last detection
    screening = create_fit(stocked, {"eaten": "as_heard"}).data["screening"]
    assert screening["in_predators"] == {"2021-0": [LOWER, "Sea"], "2021-13": ["Sea"]}
    assert screening["eaten_fish"] == 3


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ({"screening": "seymore"}, 'Did you mean "seymour"'),
        ({"screening": ["none"]}, "screening: .* is not known"),
        ({"screening": {"fastest": 3}}, 'Did you mean "fastest_m_s"'),
        ({"screening": {"fastest_m_s": "3"}}, "screening.fastest_m_s: give a number"),
        (
            {"screening": {"visit_gap_minutes": -1}},
            "screening.visit_gap_minutes: .*greater than or equal to 1",
        ),
        ({"screening": {"seymour_low_percentile": 95}}, "below seymour_high_percentile"),
        ({"eaten": True}, "eaten: true is not known"),
    ],
)
def test_mistakes_are_refused(study, spec, words):
    with pytest.raises(Refusal, match=words):
        create_fit(study, spec)


def test_the_form_has_the_three_keys(stocked, browser_as):
    fields = {"screening": "none", "eaten": "as_heard", "unheard": "drop"}
    browser_as("analyst").post("/studies/bush/fits/new/", fields)
    assert stocked.fits.get().spec == fields


def test_a_fish_that_comes_back_is_timed_from_when_it_first_went_on(stocked, tmp_path_factory):
    specs = [
        {"screening": "none"} | each for each in ({}, {"travel_time": "departure"}, {"preset": "seymour"})
    ]
    assert len({create_fit(stocked, spec).data_digest for spec in specs}) == 1
    path = tmp_path_factory.mktemp("later") / "later.csv"
    # Both were at the second line on 3 May, and only the first had been heard above it.
    path.write_text(
        "time,receiver,tag\n" + "".join(f"2021-05-20T12:00Z,R0,A69-1601-2021{n}\n" for n in ("00", 16))
    )
    assert all(each.succeeded for each in load_paths(stocked, [path]))
    stocked.refresh_from_db()
    plain, *timed = (create_fit(stocked, spec) for spec in specs)
    Screening(study=stocked, stationary_days=20).validate_and_save()
    assert plain.data["animals"][0]["departures"]["Upper"] > 19
    for fit in timed:
        fish = {each["name"]: each for each in fit.data["animals"]}
        assert fish["2021-0"]["departures"] == fish["2021-1"]["departures"]
        assert set(fish["2021-16"]["departures"]) == {LOWER, "Sea"} and not is_stale(fit)
