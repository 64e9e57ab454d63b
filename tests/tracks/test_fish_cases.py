"""What fish do to a study, from its records to its histories and warnings. Times are days."""

import csv
import io
import json

import pytest
from django.core.management import call_command

from apps.studies.models import Study
from apps.survival.engine.checking import plan_fit
from apps.survival.fits.study_data import fit_data, present_data
from apps.tracks.models import Screening
from apps.tracks.passages.histories import fish_track, study_histories, study_snapshot, study_tracks
from apps.tracks.review import deciding
from smoltweb.common.errors import Refusal
from tests.tracks.fieldwork import day, warning
from tests.tracks.records import decide, deploy, download, lay_out, release

MINUTE = 1 / 1440


@pytest.fixture
def river(study):
    lay_out(study)
    study.deployments.update(heard_nothing=True)
    return study


def swim(study, number, site="Top", **days_by_line):
    fish = release(study, f"f{number}", f"A69-1303-{number}", released=0 if site == "Top" else -1)
    study.release_groups.filter(pk=fish.release_group_id).update(release_site=study.places.get(name=site))
    for line, days in days_by_line.items():
        download(study, f"r{line}", *((f"A69-1303-{number}", each) for each in days))
    return fish


def printed(capsys, *arguments):
    call_command("histories", "bush", *arguments)
    return capsys.readouterr().out


def planned(study, **spec):
    return plan_fit(fit_data(study_histories(study)), spec)


def test_a_lone_hit_at_a_plausible_time_counts_whether_or_not_the_fish_is_heard_again(river):
    swim(river, 1, A=[30 * MINUTE])
    swim(river, 2, A=[30 * MINUTE], C=[2, 2.01])
    result = study_histories(river)
    assert ([each.heard for each in result.fish], result.warnings) == ([("A",), ("A", "C")], ())


def test_a_lone_hit_at_the_last_line_at_an_impossible_time_is_missed_until_accepted(river, capsys):
    swim(river, 1, A=[1], C=[5 * MINUTE])
    result = json.loads(printed(capsys, "--json"))
    (fish,) = result["fish"]
    assert (fish["heard"], fish["not_listening"], fish["held"], result["held_visits"]) == (
        ["A"],
        [],
        ["C"],
        1,
    )
    assert "needs_review" in fish["flags"]
    data = fit_data(study_histories(river))
    assert data.animals[0].history == "100"
    assert [each.split(".")[0] for each in data.warnings] == [
        "Held for review: 1 visit of 1 fish (f1) at line C"
    ]

    decide(river, "f1", "accept", "C", 5 * MINUTE)
    assert fish_track(river, "f1")[1] == study_histories(river).fish[0]
    assert (fish_track(river, "f1")[1].heard, study_histories(river).held_visits) == (("A", "C"), 0)
    assert "needs_review" not in study_tracks(river)["f1"].flags
    assert warning(study_histories(river), "An impossible speed by 1 fish (f1)")


def test_a_fish_that_moves_back_and_forth_keeps_its_track_and_is_listed_with_the_rule(river):
    swim(river, 1, A=[1, 3], B=[2, 4])
    track, history = fish_track(river, "f1")
    assert [each.line for each in track.accepted] == ["A", "B", "A", "B"]
    assert (history.arrivals, history.departures) == ({"A": day(1), "B": day(2)}, {"A": day(3), "B": day(4)})
    assert "from its first accepted detection" in warning(study_histories(river), "movement by 1 fish (f1)")


@pytest.mark.parametrize("travel_time", ["arrival", "departure"])
def test_a_negative_travel_time_gives_no_survival_per_day(river, travel_time):
    swim(river, 1, A=[3], B=[2], C=[4])
    quantities = planned(river, travel_time=travel_time).quantities
    (per_day,) = [q for q in quantities if (q.kind, q.start, q.end) == ("survival_per_day", "A", "B")]
    assert (per_day.status, per_day.reason) == (
        "not_estimable",
        "These fish's travel time is not above zero.",
    )


def test_a_release_site_may_be_a_line_and_what_lies_above_it_is_in_no_history(river):
    river.places.filter(name="B").update(is_release_site=True)
    swim(river, 1, site="B", A=[2], B=[-1 + MINUTE], C=[5])
    result = study_histories(river)
    assert (result.lines, result.fish[0].heard, result.held_visits) == (("A", "B", "C"), ("B", "C"), 0)
    assert warning(result, "1 fish (f1) at line A, upstream of their release site")
    assert warning(result, "Line A lies below no release site")
    assert {each.end for each in planned(river).quantities} == {"C"}


def test_a_tag_that_sits_at_one_line_for_weeks_is_flagged_and_counts(river):
    swim(river, 1, B=range(1, 22))
    result = study_histories(river)
    assert (result.fish[0].flags, result.fish[0].heard) == (("stationary",), ("B",))
    assert warning(result, "1 fish (f1) are stationary")


@pytest.mark.parametrize("heard", [{}, {"A": [1]}, {"A": [1], "B": [2], "C": [3]}])
@pytest.mark.parametrize("rule", ["default", "seymour", "min_lag"])
def test_none_heard_a_line_nobody_passed_and_all_heard_give_an_answer_or_a_reason(river, heard, rule):
    Screening(study=river, rule=rule).validate_and_save()
    for number in (1, 2):
        swim(river, number, **{line: [days[0], days[0] + MINUTE] for line, days in heard.items()})
    assert [each.heard for each in study_histories(river).fish] == [tuple(heard)] * 2
    quantities = planned(river).quantities
    assert quantities and all(each.reason for each in quantities if each.status == "not_estimable")


def test_one_line_gives_the_product_of_survival_and_detection(river):
    river.reaches.exclude(end__name="A").delete()
    swim(river, 1, A=[1])
    statuses = {each.kind: each.status for each in planned(river).quantities}
    assert (statuses["survival"], statuses["survival_times_detection"]) == ("not_estimable", "estimated")


def test_a_missing_covariate_is_counted_and_the_user_chooses(river):
    for number, mass in enumerate([20, 30, None]):
        river.fish.filter(pk=swim(river, number, A=[1], C=[3]).pk).update(mass_g=mass)
    with pytest.raises(Refusal, match=r"mass_g is missing for 1 of 3 fish.*drop.*mean"):
        planned(river, survival="~ mass_g")


def test_lines_whose_names_contain_one_another_are_kept_apart_in_the_networks_order(river):
    for old, new in {"A": "A10", "B": "A1", "C": "A100"}.items():
        river.places.filter(name=old).update(name=new)
    swim(river, 1, A=[1], C=[3])
    result = study_histories(river)
    assert (result.lines, result.fish[0].heard, result.warnings) == (
        ("A10", "A1", "A100"),
        ("A10", "A100"),
        (),
    )


def test_what_a_rule_or_a_person_leaves_out_is_warned_of(river):
    for number in range(1, 5):
        swim(river, number, A=[1, 1.01], B=[2] if number < 3 else [2, 2.01])
    Screening(study=river, rule="min_lag").validate_and_save()
    decide(river, "f2", "exclude")
    decide(river, "f3", "eaten", start=1.5)
    decide(river, "f4", "reject", "A", 1, 1.01)
    result = study_histories(river)
    assert [(each.heard, each.excluded) for each in result.fish] == [
        *((("A",), False), (("A",), True), (("A",), False), (("B",), False))
    ]
    assert [each.split(".")[0] for each in result.warnings] == [
        "The minimum-lag rule rejected 1 visit of 1 fish (f1) at line B",
        "Rejected by decision: 1 visit of 1 fish (f4) at line A",
        "Excluded from fits by decision: 1 fish (f2)",
        "Eaten, by decision: 1 fish (f3)",
    ]
    assert "Eaten" not in " ".join(study_snapshot(river, cut_eaten=False).histories.warnings)


def test_a_decision_that_later_data_overtake_is_warned_of(river):
    swim(river, 1, A=[1])
    decide(river, "f1", "reject", "A", 1)
    assert len(study_histories(river).warnings) == 1
    download(river, "rA", ("A69-1303-1", 1.01))
    assert study_histories(river).fish[0].heard == ()
    assert warning(study_histories(river), "A rejected visit of 1 fish (f1) has grown")
    river.deployments.filter(receiver__serial="rA").update(start=day(1.5))
    assert warning(study_histories(river), "A decision on 1 fish (f1) no longer touches any visit")


def test_a_predator_causes_no_warning_and_is_in_no_count_of_released_fish(river, capsys):
    swim(river, 1, A=[1])
    bass = swim(river, 2, A=[-1, 2, 190], C=[MINUTE], X=[4])
    river.fish.filter(pk=bass.pk).update(is_predator=True)
    release(river, "untagged", river="Sea", is_predator=True)
    result = study_histories(river)
    assert (result.warnings, result.fish[1].flags, result.fish[1].excluded) == ((), ("predator",), True)
    assert "1 fish released, 0 excluded" in printed(capsys)
    assert [each["fish_id"] for each in csv.DictReader(io.StringIO(printed(capsys, "--csv")))] == ["f1"]
    assert "f2" not in printed(capsys, "--inp")


@pytest.mark.parametrize("listed", ["A69-1303-2", "2"])
def test_a_predation_code_marks_its_visit_however_the_sheet_gives_it(river, listed):
    release(river, "f1", f"A69-1303-1|{listed}")
    river.tag_codes.filter(number="2").update(is_predation=True)
    download(river, "rA", ("A69-1303-1", 1), ("A69-1303-2", 2))
    assert [bool(each.predation_us) for each in fish_track(river, "f1")[0].visits] == [False, True]


def test_a_predation_code_cuts_the_history_until_a_person_accepts_its_visit(river, users):
    release(river, "f1", "A69-1303-1|A69-1303-2")
    river.tag_codes.filter(number="2").update(is_predation=True)
    download(river, "rB", ("A69-1303-2", 1), ("A69-1303-2", 1.01))
    download(river, "rC", ("A69-1303-2", 2))

    def now(**how):
        histories = study_snapshot(river, **how).histories
        return histories.fish[0].heard, [each.split(":")[0] for each in histories.warnings]

    assert now()[0] == () and "Eaten, by their predation sensors" in now()[1]
    assert now(cut_eaten=False)[0] == ("B", "C")
    assert present_data(river, {"eaten": "as_heard"}).screening.in_predators == {"f1": ["B", "C"]}
    said = deciding.decide(river, users["analyst"], "accept", "f1", "Seen alive", line="B", time=day(1))
    assert now() == (("B", "C"), [])
    deciding.withdraw(said, users["analyst"])
    decide(river, "f1", "eaten", start=1.5)
    assert now() == (("B",), ["Eaten, by decision"])


def test_a_furthest_line_that_rests_on_a_hit_of_unknown_speed_is_warned_of(river):
    river.reaches.update(km=None)
    swim(river, 1, C=[MINUTE])
    swim(river, 2, A=[1], B=[2, 2.01])
    assert warning(study_histories(river), "The furthest line of 1 fish (f1) rests on a lone hit")
    decide(river, "f1", "accept", "C", MINUTE)
    assert study_histories(river).warnings == ()


def test_hits_of_one_moment_are_judged_alike_in_whatever_order_the_lines_were_loaded(db):
    heard = []
    for order in ("AB", "BA"):
        study = Study.objects.create(slug=order, name=order)
        places = {name: study.places.create(name=name, is_line=True) for name in order}
        top = study.places.create(name="Top", is_release_site=True)
        study.reaches.create(start=top, end=places["A"], km=5)
        study.reaches.create(start=places["A"], end=places["B"], km=5)
        for name in order:
            deploy(study, f"r{name}", study.stations.create(name=name, line=places[name]).name)
        swim(study, 1, **{name: [1] for name in order})
        heard.append(study_histories(study).fish[0].heard)
    assert heard == [("A",), ("A",)]
