"""The default rule's judgement of lone hits against the rest of the year's fish."""

import random
from dataclasses import replace

import numpy as np
import pytest

from apps.tracks.rules.fieldwork import Fieldwork
from apps.tracks.rules.records import ReachRecord
from apps.tracks.rules.screening.screen import Screen
from apps.tracks.rules.screening.thresholds import Thresholds
from benchmarks.data.false_hits import Season, measured, screened, simulate, survival
from tests.tracks.fieldwork import fish
from tests.tracks.pings import DAY, statuses, track, twice, visits_of

LINES = "ABCDEFG"
RIVER = [ReachRecord(start, end, 10) for start, end in zip(["Top", *LINES], LINES, strict=False)]


def run(count=60, days=11.0, seed=1):
    """Fish that are heard well at nine lines in ten, and reach G after about so many days."""
    chance, pings = random.Random(seed), []
    for _ in range(count):
        times = np.cumsum([days / 7 * chance.lognormvariate(0, 0.3) for _ in LINES])
        reached = list(zip(LINES, times, strict=True))[: chance.randint(0, 14)]
        pings.append(
            [ping for line, day in reached if chance.random() < 0.9 for ping in twice(line, day * DAY)]
        )
    return pings


def judged(pings, **more):
    return statuses(pings, others=run(), reaches=RIVER, **more)


def test_a_hit_that_skips_six_lines_in_half_a_day_is_held_and_says_why():
    (visit,) = track([("G", DAY / 2)], others=run(), reaches=RIVER).held
    assert visit.speed_m_s < 5
    assert visit.reason == (
        "A lone hit 12 hours after its release at Top, with nothing heard at 6 lines between. Nine in "
        "ten of its river's fish took from 9 days to 13 days. Going by this year's real and false hits, the "
        "chance that it is false is over 95%."
    )
    assert judged([("G", DAY / 2)], false_hit_percent=100) == ["G accepted"]


@pytest.mark.parametrize(("day", "status"), [(1.55, "held"), (3, "accepted"), (4, "accepted"), (60, "held")])
def test_a_lone_hit_is_judged_by_its_time_and_alike_whatever_the_fish_did_next(day, status):
    pings = [*twice("A", 1.5 * DAY), ("B", day * DAY)]
    onward = [*pings, *twice("C", (day + 1.5) * DAY), *twice("D", (day + 3) * DAY)]
    assert judged(pings) == judged(onward)[:2] == ["A accepted", f"B {status}"]


def test_a_late_fish_counts_if_it_is_heard_properly_or_again_and_again():
    assert judged(twice("G", 80 * DAY)) == ["G accepted"]
    assert judged([("G", 80 * DAY), ("G", 82 * DAY)]) == ["G accepted"] * 2
    assert judged([("G", 40 * DAY), ("G", 82 * DAY)]) == ["G held"] * 2


@pytest.mark.parametrize("other", [{"river": "Other"}, {"released": 365}])
def test_each_river_and_year_has_its_own_travel_times(other):
    later = other.get("released", 0) * DAY
    slow = [[(line, minutes + later) for line, minutes in each] for each in run(days=220, seed=2)]
    pings = {f"quick{n}": each for n, each in enumerate([[("A", 30 * DAY)], *run()])}
    pings |= {f"slow{n}": each for n, each in enumerate([[("A", 30 * DAY + later)], *slow])}
    released = [fish(name, **(other if name.startswith("slow") else {})) for name in pings]
    visits = visits_of(pings)
    screen = Screen(Fieldwork(list(LINES), RIVER, released, []), Thresholds(), visits)
    assert [each.fish_id for each in released if screen.track(each, visits[each.fish_id]).held] == ["quick0"]


def test_the_order_of_the_fish_changes_nothing():
    study = simulate(Season(fish=300, lone=0.3, cohorts=4), 1)
    turned = replace(study, fieldwork=replace(study.fieldwork, fish=study.fieldwork.fish[::-1]))
    assert np.array_equal(screened(study, Thresholds())[0], screened(turned, Thresholds())[0][::-1])


def test_the_closed_form_estimate_is_right():
    assert survival(simulate(Season(fish=10_000, false=0), 1).heard) == pytest.approx(
        [0.75, 0.4875, 0.2925, 0.17], abs=0.012
    )


@pytest.mark.parametrize(
    "season",
    [
        Season(),
        Season(spread="run"),
        Season(spread="run", line=3),
        Season(lone=0.3, cohorts=4),
        Season(lone=0.3, spread="run", line=4),
    ],
)
def test_false_hits_leave_a_bias_under_half_a_point(season):
    assert measured(season, "none", 3)[0][:, 3].mean() > 0.02
    assert abs(measured(season, "default", 3)[0][:, 3].mean()) < 0.005


@pytest.mark.parametrize("lone", [0.05, 0.3, 1000])
def test_with_no_false_hits_next_to_nothing_is_held(lone):
    errors, _, lost = measured(Season(false=0, lone=lone), "default", 1)
    assert (lost < 0.01, np.abs(errors).max() < 0.002) == (True, True)
