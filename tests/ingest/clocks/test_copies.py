"""A log that comes again at other times counts once, and nothing else is taken for a copy."""

import random
from datetime import datetime, timedelta

import pytest

from apps.ingest.clocks.setting import correct_clock
from apps.ingest.models import Detection
from apps.tracks.passages.histories import fish_track
from smoltweb.common.times import from_microseconds
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS
from tests.ingest.undo.conftest import undo  # noqa: F401

START = datetime(2020, 5, 2, 6)


def log(seed=1, visits=12, start=START, receiver=101):
    chance, time, pings = random.Random(seed), start, []
    for _ in range(visits):
        time += timedelta(seconds=chance.randint(3000, 40_000))
        tag = chance.choice([1, 2, 7, 8])
        for _ in range(chance.choice([1, 3, 8])):
            time += timedelta(seconds=chance.randint(20, 90))
            pings.append((time, receiver, tag))
    return pings


def moved(pings, offset=0.0, drift=0.0, rounded=True):
    first, span = pings[0][0], pings[-1][0] - pings[0][0]
    shifts = [offset + drift * ((time - first) / span) for time, *_ in pings]
    return [
        (time + timedelta(seconds=round(shift, 0 if rounded else 3)), *rest)
        for (time, *rest), shift in zip(pings, shifts, strict=True)
    ]


def export(pings, time="time (UTC)"):
    return f"{time},receiver,tag\n" + "".join(f"{at},{box},A69-1303-{tag}\n" for at, box, tag in pings)


def stored():
    rows = Detection.objects.values_list("time_us", "receiver__serial", "code__number")
    return sorted((from_microseconds(at).replace(tzinfo=None), int(box), int(tag)) for at, box, tag in rows)


@pytest.mark.parametrize(
    "shift",
    [(7, 0), (-95, 0), (0, 3), (0, -140), (12, 300, False), (0.4, 0, False), (3600, 0), (-8 * 3600, 45)],
)
def test_a_copy_adds_nothing(load, shift):
    first = load(export(log()), "raw.csv")
    report = load(export(moved(log(), *shift)), "corrected.csv").report
    assert stored() == log()
    assert (report["new"], report["copies"], report["retimed"]) == (0, len(log()), 0)
    assert [each["upload"] for each in report["problems"]] == [first.pk]


@pytest.mark.parametrize("longer_first", [True, False])
@pytest.mark.parametrize("undone", [0, 1])
def test_the_rest_of_a_longer_copy_loads_and_undo_keeps_the_other_whole(load, undo, longer_first, undone):  # noqa: F811
    whole = log(visits=20)
    files = [moved(whole, 5, 80), whole[10:45]][:: 1 if longer_first else -1]
    uploads = [load(export(each)) for each in files]
    assert len(stored()) == len(whole)
    undo(uploads[undone])
    assert stored() == files[1 - undone]


def test_a_filtered_export_of_several_receivers_with_a_drift_each(load):
    logs = [log(seed, receiver=100 + seed) for seed in (1, 2, 3)]
    for each in logs[:2]:
        load(export(each))
    both = [*moved(logs[0], 0, 60), *moved(logs[1], -4, -30), *logs[2]]
    load(export([ping for ping in both if ping[2] < 3]))
    assert stored() == sorted([*logs[0], *logs[1], *(ping for ping in logs[2] if ping[2] < 3)])


def test_each_deployment_of_an_export_may_have_its_own_drift(load):
    spring, summer = log(1, 20), log(2, 20, START + timedelta(days=30))
    load(export(spring + summer))
    load(export(moved(spring, 0, 50) + moved(summer, 0, -70)))
    assert stored() == spring + summer


@pytest.mark.parametrize("right_first", [True, False])
def test_the_times_that_fit_the_releases_are_kept_in_either_order(load, study, undo, right_first):  # noqa: F811
    for sheet in (FISH, REACHES, STATIONS, DEPLOYMENTS):
        load(sheet)
    right = [(datetime(2020, 5, 1, 12, 30), 101, 1), *log()]
    wrong = moved(right, -4 * 3600)
    uploads, visits = [], []
    for each in [right, wrong] if right_first else [wrong, right]:
        uploads.append(load(export(each)))
        visits.append(repr(fish_track(study, "F1")[0].visits))
    assert stored() == right
    assert (visits[0] == visits[1]) == right_first
    undo(uploads[not right_first])
    assert stored() == wrong


def test_a_longer_download_with_another_clock_puts_the_earlier_one_right(load, undo):  # noqa: F811
    pings = log(visits=30, start=datetime(2020, 3, 27))  # the clocks go forward within it
    pings = [each for each in pings if each[0].hour != 1]
    load(export(pings[:-9], "time"), clock="Europe/London")
    before = stored()
    later = load(export(pings, "time"), clock="UTC")
    assert stored() == pings != before
    assert later.report["new"] == 9
    undo(later)
    assert stored() == before


def test_a_longer_download_with_another_date_order(load):
    rows = [f"5/6/2020 10:0{minute}:07,101,A69-1303-1\n" for minute in range(3)]
    load("time (UTC),receiver,tag\n" + "".join(rows[:2]), date_order="dmy")
    load("time (UTC),receiver,tag\n" + "".join(rows), date_order="mdy")
    assert [time.month for time, *_ in stored()] == [5, 5, 5]


def test_times_that_a_person_has_corrected_stay(load):
    first = load(export(log()[:-3], "time"), clock="UTC")
    correct_clock(first.downloads.get(), None, seconds_ahead=3600)
    load(export(log(), "time"), clock="UTC+01:00")
    assert stored() == sorted(log()[:-3] + moved(log()[-3:], -3600))


@pytest.mark.parametrize("periods", [[60], [600], [60, 90], [600, 601, 45]])
@pytest.mark.parametrize("hours", [0.25, 1, 30])
def test_the_next_download_of_regular_beacons_is_no_copy(load, periods, hours):
    pings = sorted(
        (START + timedelta(seconds=second + tag), 101, tag)
        for tag, period in enumerate(periods, 1)
        for second in range(0, int(2 * hours * 3600), period)
    )
    load(export(pings[: len(pings) // 2]))
    load(export(pings[len(pings) // 2 :]))
    assert stored() == pings


def test_tiny_files_and_neighbours_are_no_copies(load):
    neighbour = [(time, 102, tag) for time, _, tag in moved(log(), 1)]
    files = [log(), neighbour, moved(log()[:2], 30)]
    for each in files:
        load(export(each))
    assert stored() == sorted(ping for each in files for ping in each)
