from dataclasses import fields, replace
from statistics import median

import pytest

from apps.demo.estuary import ESTUARY
from apps.demo.gulf import GULF
from apps.demo.layout import TIMEZONE
from apps.demo.simulation import CLEAN, Mishaps, simulated_study
from apps.ingest.uploads.loading import load_paths
from apps.studies.models import Study
from apps.tracks.passages.histories import study_snapshot
from apps.tracks.rules.predation.analysis import analyse
from apps.tracks.rules.predation.choices import Choices
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.tracks import Flag, Status
from benchmarks.data.accuracy import Table
from benchmarks.data.simulated import Trial, cjs_survival
from smoltweb.common.times import to_microseconds

EVERYTHING = Mishaps(false_hits=0.3, lone_hits=0.1, dead_tags=0.3, eaten=0.3, sensors=0.3, predators=4)
CHOICES = Choices(grounds=ESTUARY.grounds, side_branch=ESTUARY.side_branch)


def trials(count=4, **rates):
    return [Trial(simulated_study(seed, ESTUARY, Mishaps(**rates)), "River Mouth") for seed in range(count)]


def pings(study):
    return {
        (log.receiver, each.code, time) for log in study.logs for each in log.bursts for time in each.times
    }


def share(cases):
    assert len(cases) >= 10
    return sum(cases) / len(cases)


@pytest.mark.parametrize("name", [each.name for each in fields(Mishaps)])
def test_a_mishap_leaves_the_clean_study_as_it_was(name):
    clean = simulated_study(1, ESTUARY, CLEAN)
    study = simulated_study(1, ESTUARY, replace(CLEAN, **{name: getattr(EVERYTHING, name)}))
    assert study.truth != clean.truth
    assert study.truth.histories == clean.truth.histories
    assert pings(study) < pings(clean) if name == "lone_hits" else pings(study) >= pings(clean)


def test_a_seed_fixes_every_mishap():
    assert simulated_study(1, ESTUARY, EVERYTHING) == simulated_study(1, ESTUARY, EVERYTHING)


def test_mishaps_come_at_their_stated_rates():
    studies = [simulated_study(seed, ESTUARY, replace(EVERYTHING, predators=0)) for seed in range(12)]
    smolts, passages = (sum(len(getattr(each, name)) for each in studies) for name in ("animals", "passages"))
    deaths = [(each.truth, death.smolt.fish_id, death.place) for each in studies for death in each.deaths]
    in_estuary = [each for each in deaths if ESTUARY.reach_from[each[2]].zone == "estuary"]
    assert {
        "false": sum(len(each.truth.false_hits) for each in studies) / smolts,
        "sensors": sum(len(each.truth.sensors) for each in studies) / smolts,
        "eaten": share([key in truth.eaten for truth, key, _ in in_estuary]),
        "dead": share([key in truth.dead_tags for truth, key, _ in deaths if key not in truth.eaten]),
    } == pytest.approx(dict.fromkeys(["false", "sensors", "eaten", "dead"], 0.3), abs=0.05)
    assert sum(len(each.truth.lone_hits) for each in studies) / passages == pytest.approx(0.1, abs=0.015)


def test_the_gulf_has_no_grounds_for_predators():
    with pytest.raises(ValueError, match="grounds"):
        simulated_study(1, GULF, Mishaps(predators=1))


def test_the_default_rule_keeps_true_lone_hits_and_holds_only_some_false_ones():
    kept = {(rule, kind): [] for rule in RULES for kind in ("false_hits", "lone_hits")}
    for trial in trials(false_hits=0.3, lone_hits=0.1):
        for (rule, kind), cases in kept.items():
            visits = filter(None, map(trial.screened(rule).visit_of, getattr(trial.truth, kind)))
            cases += [visit.status is Status.ACCEPTED for visit in visits]
    assert share(kept["none", "false_hits"]) == 1
    assert share(kept["default", "lone_hits"]) > 0.95
    assert 0.1 < share(kept["default", "false_hits"]) < 0.9
    assert share(kept["min_lag", "false_hits"]) < 0.05
    assert share(kept["min_lag", "lone_hits"]) < 0.05


def test_most_dead_tags_are_flagged_and_few_others():
    flagged = {True: [], False: []}
    for trial in trials(dead_tags=0.3):
        for key, track in trial.screened().tracks.items():
            flagged[key in trial.truth.dead_tags].append(Flag.STATIONARY in track.flags)
    assert share(flagged[True]) > 0.7
    assert share(flagged[False]) < 0.04


def test_predators_move_as_gibsons_bass_did_and_eaten_smolts_are_proposed():
    proposed, tags, carried = {True: [], False: []}, [], 0
    for trial in trials(3, eaten=0.3, sensors=0.5, predators=12):
        analysis = analyse(trial.screened(cut_eaten=False), CHOICES)
        found = {each.fish_id for each in analysis.proposals}
        for key in trial.truth.histories:
            proposed[key in trial.truth.eaten].append(key in found)
        tags += [each for each in analysis.tags if each.fish_id not in trial.truth.eaten]
        carried += sum(bool(meal.carried_to) for meal in trial.truth.eaten.values())
    bass, smolts = (
        median(each.metrics["reversals"] for each in tags if each.is_predator is kind)
        for kind in (True, False)
    )
    assert smolts <= 1
    assert 5 <= bass <= 28  # the medians of the paper's clusters with bass in them
    assert carried > 10
    assert share(proposed[True]) > 0.5
    assert share(proposed[False]) < 0.1


def test_loading_the_files_gives_the_tracks_that_the_benchmark_measures(db, tmp_path):
    simulated = simulated_study(2, ESTUARY, EVERYTHING)
    simulated.write(tmp_path)
    study = Study.objects.create(slug="estuary", name="Estuary", timezone=TIMEZONE)
    load_paths(study, [tmp_path])
    loaded, truth = study_snapshot(study).tracks, simulated.truth
    assert {key: (track.visits, track.flags) for key, track in loaded.items()} == {
        key: (track.visits, track.flags)
        for key, track in Trial(simulated, "Narrows").screened().tracks.items()
    }
    assert {key for key, track in loaded.items() if track.fish.is_predator} == set(truth.predators)
    sensed = [(key, each.predation_us) for key in loaded for each in loaded[key].visits if each.predation_us]
    assert sensed
    assert all(key in truth.sensors and time > to_microseconds(truth.eaten[key].time) for key, time in sensed)


def test_the_closed_form_recovers_survival_from_expected_counts():
    # 1,000 fish: 0.5 reach A, which hears 0.8 of them, and 0.4 of those at A are heard at B.
    histories = 160 * ["AB"] + 40 * ["B"] + 240 * ["A"] + 560 * [""]
    assert cjs_survival(histories, "A", ["B"]) == pytest.approx(0.5)


def test_the_monte_carlo_error_is_that_of_a_mean_of_studies():
    table = Table()
    for cases in ([True, False], [True, True], [False, False], [True, False]):
        table.share("rule", "found", cases)
    assert table.percent("rule", "found") == pytest.approx((50, 100 * (0.5 / 3) ** 0.5 / 2))
