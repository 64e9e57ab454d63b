"""Made-up tracks on Top, A, B, C, D, 5 km apart, with Side joining at C. Times are days."""

from random import Random
from types import SimpleNamespace

import numpy as np
import pytest

from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.predation import analysis as analysing
from apps.tracks.rules.predation.choices import Choices
from apps.tracks.rules.predation.clustering import Dendrogram, scaled
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import DecisionRecord, Verdict, Visit
from smoltweb.common.errors import Refusal
from smoltweb.common.times import DAY_US, SECOND_US, to_microseconds
from tests.tracks.fieldwork import day, fish

NAMED = {"grounds": ("B",), "side_branch": ("Side",)}


def us(days):
    return to_microseconds(day(days))


def at(line, first, stay=0.0, detections=5, digested=None):
    return Visit(line, us(first), us(first + stay), detections, predation_us=digested and us(digested))


def analyse(tags, km=5, excluded=(), **choices):
    """Names that begin with "bass" are predators."""
    reaches = [ReachRecord(*ends.split(), km) for ends in ("Top A", "A B", "B C", "C D", "Side C")]
    released = [fish(name, is_predator=name.startswith("bass")) for name in tags]
    fieldwork = Fieldwork([*"ABCD", "Side"], reaches, released, [])
    screen = Screen(fieldwork, Thresholds(), tags, cut_eaten=False)
    tracks = {
        each.fish_id: screen.track(
            each,
            sorted(tags[each.fish_id], key=lambda visit: visit.first_us),
            [DecisionRecord(1, Verdict.EXCLUDE)] * (each.fish_id in excluded),
        )
        for each in released
    }
    snapshot = SimpleNamespace(thresholds=Thresholds(), fieldwork=fieldwork, tracks=tracks)
    return analysing.analyse(snapshot, Choices(**choices))


def metrics(result, name="s"):
    return next(tag.metrics for tag in result.tags if tag.fish_id == name)


def smolt(random, lines="ABCD", time=None):
    time, visits = time or random.uniform(1, 25), []
    for line in lines:
        visits.append(at(line, time, random.uniform(0.005, 0.03), random.randint(3, 30)))
        time += random.uniform(0.3, 0.7)
    return visits


def roaming(random, time, days):
    visits, end = [], time + days
    while time < end:
        for line in ("A", "B", "C", "Side", "C", "B"):
            stay = random.uniform(0.1, 0.5) * (3 if line == "B" else 1)
            visits.append(at(line, time, stay, int(200 * stay)))
            time += stay + random.uniform(0.08, 0.2)
    return visits


def estuary(seed, eaten=4, predators=10):
    """Eaten smolts pass A and B, and are then carried back to A. One more bass only passes through."""
    random = Random(seed)
    tags = {f"s{n}": smolt(random, "ABCD"[: random.randint(1, 4)]) for n in range(60)}
    tags |= {
        f"bass{n}": roaming(random, random.uniform(0, 5), random.uniform(12, 20)) for n in range(predators)
    }
    tags |= {"bass in a hurry": smolt(random)} if predators else {}
    for n in range(eaten):
        tags[f"eaten{n}"] = smolt(random, "AB", time=2) + roaming(random, 3.2, random.uniform(12, 18))
    return tags


def test_the_eleven_metrics_agree_with_arithmetic_by_hand():
    track = [
        at("A", 1),
        at("B", 1.5, 0.1),
        at("B", 2, 0.5),
        at("C", 2.75),
        at("Side", 3.75, 0, 7),
        at("C", 4.25),
        at("B", 6.25, 0.25),
    ]
    one_day = 5000 / 86400
    assert metrics(analyse({"s": track}, **NAMED)) == pytest.approx(
        {
            "detections": 37,
            "days_heard": 5,
            "span_days": 5.5,
            "distance_km": 25,
            "mean_upstream_m_s": one_day * (1 + 0.5) / 2,
            "max_upstream_m_s": one_day,
            "mean_downstream_m_s": one_day * (2 + 4 + 2) / 3,
            "max_downstream_m_s": one_day * 4,
            "reversals": 3,
            "grounds_days": 1.25,
            "side_branch_detections": 7,
        }
    )


def test_lines_that_hear_tags_at_once_make_no_reversal_and_no_endless_speed():
    tags = {name: [at("A", 1, 0.1), at("B", 1.05, 0.1), at("C", 2)] for name in ("one", "two")}
    tags["s"] = [at("A", 1), at("B", 1.1), at("A", 1.2), at("B", 1.3), at("C", 2.2), at("D", 2.2)]
    result = analyse(tags)
    found = metrics(result)
    assert (found["reversals"], found["distance_km"]) == (0, 10)
    assert found["max_downstream_m_s"] == pytest.approx(10_000 / 86400)
    assert "no move: A and B." in result.notes[-1]


def test_unknown_distances_leave_reversals_and_say_so():
    result = analyse(estuary(0), km=None)
    assert metrics(result, "eaten0")["distance_km"] == 0
    assert result.metrics == ["detections", "days_heard", "span_days", "reversals"]
    assert any("unknown length" in note for note in result.notes)
    assert len(result.proposals) == 4


def test_the_period_is_the_smolts_and_a_stationary_tag_does_not_stretch_it():
    tags = {
        "s": [at("A", 2), at("B", 6)],
        "dead": [at("A", 3), at("B", 4, 80, 8000)],
        "bass": [at("A", 0.5), at("B", 1, 2, 100), at("C", 9)],
        "bass elsewhere": [at("D", 3)],
    }
    result = analyse(tags)
    assert (result.choices.start_us, result.choices.end_us) == (us(2), us(6))
    assert {tag.fish_id: tag.metrics["detections"] for tag in result.tags} == {
        "s": 10,
        "dead": 105,
        "bass": 50,
    }
    assert "1 fish (dead)" in result.notes[-1]
    assert metrics(analyse(tags, end_us=us(2.5)), "bass")["detections"] == 25


def test_heights_and_clusters_are_those_of_r():
    """hclust(dist(scale(x)), "ward.D2") and cutree(, 3), without the constant column."""
    x = [
        [12, 30, 18, 25, 900, 1400, 700, 60],
        [0, 0, 1, 0, 12, 25, 9, 3],
        [2.5, 3.1, 2.2, 6, 20, 28, 11, 4],
        [7] * 8,
    ]
    tree = Dendrogram.ward(scaled(np.array(x).T)[0])
    heights = [
        0.07108158244,
        0.14944944442,
        0.403751871,
        0.44391183526,
        1.06696268887,
        2.7417393644,
        5.74081830924,
    ]
    assert tree.merges[:, 2] == pytest.approx(heights)
    assert sorted(sorted(tree.leaves(path[0])) for path in tree.cut(3)) == [[0, 1, 2, 3, 7], [4, 6], [5]]
    within = sum(tree.points[each].var(axis=0).sum() * len(each) for each in ([0, 1, 2, 3, 7], [4, 5, 6]))
    assert tree.explained[0] == pytest.approx(1 - within / (tree.points**2).sum())
    assert tree.broken_stick[[0, -1]] == pytest.approx([sum(1 / n for n in range(1, 8)) / 7, 1 / 49])
    assert tree.advice == 2


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("predators", [10, 0])
def test_the_eaten_are_proposed_and_no_others(seed, predators):
    tags = estuary(seed, predators=predators)
    result = analyse(tags, **NAMED)
    assert [each.fish_id for each in result.proposals] == [f"eaten{n}" for n in range(4)]
    for each in result.proposals:
        assert 0 < each.time_us - tags[each.fish_id][1].last_us <= SECOND_US
        assert (each.lines_lost, each.runs, each.is_weak) == (["C", "Side"], 6, not predators)
        assert "turned upstream from B to A" in each.reason
    assert any("This is weaker" in note for note in result.notes) == (not predators)
    for clusters in (None, 2, 12):
        assert not analyse(estuary(seed, 0, predators), clusters=clusters, **NAMED).proposals


def test_an_excluded_predator_is_left_out_like_an_excluded_smolt():
    tags = estuary(1)
    result = analyse(tags, excluded={"bass0", "s0"})
    assert tags.keys() - {tag.fish_id for tag in result.tags} == {"bass0", "s0"}


def test_with_no_side_branch_there_are_the_four_runs_of_2011():
    result = analyse(estuary(0), grounds=("B",), clusters=3)
    assert [(len(run.metrics), run.clusters) for run in result.runs] == [(9, 3), (8, 3), (6, 3), (8, 3)]


def test_a_tag_carried_downstream_before_it_turns_loses_those_lines():
    tags = estuary(0)
    carried = [at("A", 2, 0.01), at("B", 2.5, 0.2), at("C", 2.8, 0.2), at("D", 3.1, 0.2)]
    tags["carried"] = carried + roaming(Random(1), 4, 15)
    proposal = analyse(tags, **NAMED).proposals[0]
    assert (proposal.time_us, proposal.lines_lost) == (us(2.5), ["B", "C", "D", "Side"])


def test_a_sensor_gives_the_time_and_a_lone_or_contradicted_hit_is_weaker():
    found = analyse(
        {
            "clear": [at("A", 1), at("B", 2, 0.1, digested=2.05), at("C", 3, digested=3)],
            "denied": [at("A", 1, 0.1, digested=1), at("B", 2)],
            "lone": [at("A", 1), at("B", 2, detections=1, digested=2)],
        }
    ).proposals
    assert [
        (each.fish_id, (each.time_us - us(0)) / DAY_US, each.is_weak, each.lines_lost) for each in found
    ] == [
        ("clear", 2.05, False, ["C"]),
        ("denied", 1, True, ["A", "B"]),
        ("lone", 2, True, ["B"]),
    ]


def test_identical_or_unheard_tags_are_not_clustered():
    assert "same metrics" in analyse({str(n): [at("A", 1)] for n in range(5)}).notes[0]
    assert analyse({"s": [], "bass": [at("A", 1)]}).tags == []


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"grounds": ("Z",)}, "no line named Z"),
        ({"year": 1999}, "Choose among Bush 2014"),
        ({"clusters": 0}, "1 to 20"),
        ({"clusters": 6}, "5 tags cannot"),
        ({"start_us": us(99)}, "end before it starts"),
    ],
)
def test_bad_choices_are_refused(choices, words):
    with pytest.raises(Refusal, match=words):
        analyse({str(n): smolt(Random(n)) for n in range(5)}, **choices)


def test_too_many_tags_are_refused():
    with pytest.raises(Refusal, match="3,001 tags"):
        analyse({str(n): [at("A", 1)] for n in range(3001)})
