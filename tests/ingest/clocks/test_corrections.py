from itertools import permutations

import polars as pl
import pytest

from apps.ingest.clocks.flags import impossible_clocks
from apps.ingest.clocks.setting import correct_clock, remove_correction
from apps.ingest.detections.matching import Matcher
from apps.ingest.models import Detection
from apps.tracks.passages.histories import study_snapshot
from smoltweb.common.errors import Refusal
from smoltweb.common.times import to_microseconds
from tests.ingest.clocks.logs import at, proven, times, vue
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS


def correct(upload, **said):
    correct_clock(upload.downloads.get(), None, **said)


def truly(*pairs):
    return [(at(logged), at(true)) for logged, true in pairs]


def test_a_clock_at_1970_is_flagged_and_everything_follows_its_correction(study, load):
    for sheet in (FISH, REACHES, STATIONS, DEPLOYMENTS):
        load(sheet)
    upload = load(vue("1970-01-13 10:00:00", "1970-01-14 10:00:00"))
    stored, revision = list(Detection.objects.values()), study.revision
    [flag] = impossible_clocks(study)
    assert (flag.download, "1970-01-13" in flag.reason, proven(study)) == (
        upload.downloads.get(),
        True,
        [None],
    )

    correct(upload, checks=truly(("1970-01-01 00:00", "2020-04-20 07:30")))

    study.refresh_from_db()
    visits, true = study_snapshot(study).tracks["F1"].visits, [at("2020-05-02 17:30"), at("2020-05-03 17:30")]
    assert [visits[0].first_us, visits[-1].last_us] == list(map(to_microseconds, true))
    assert (impossible_clocks(study), proven(study)) == ([], true[1:])
    assert study.revision > revision and list(Detection.objects.values()) == stored

    revision = study.revision
    remove_correction(upload.downloads.get(), None)
    study.refresh_from_db()
    assert not study_snapshot(study).histories.fish[0].heard and study.revision > revision


@pytest.mark.parametrize(
    ("said", "true"),
    [
        ({"zone": "UTC+01:00"}, ["2020-05-01 23:30:00", "2020-05-11 23:30:00"]),
        ({"zone": "UTC-03:30"}, ["2020-05-02 04:00:00", "2020-05-12 04:00:00"]),
        ({"seconds_ahead": -1.5}, ["2020-05-02 00:30:01.500", "2020-05-12 00:30:01.500"]),
        (
            {"seconds_ahead": 60, "since": at("2020-05-12 00:30")},
            ["2020-05-02 00:30:00", "2020-05-12 00:29:00"],
        ),
        (
            {"seconds_ahead": 60, "until": at("2020-05-12 00:30")},
            ["2020-05-02 00:29:00", "2020-05-12 00:30:00"],
        ),
        (  # 10 s a day, and the line goes on past the second check
            {
                "checks": truly(
                    ("2020-05-01 00:30", "2020-05-01 00:30"), ("2020-05-07 00:30", "2020-05-07 00:29")
                )
            },
            ["2020-05-02 00:29:50", "2020-05-12 00:28:10"],
        ),
    ],
)
def test_each_way_of_saying_it(study, load, said, true):
    correct(load(vue("2020-05-02 00:30:00", "2020-05-12 00:30:00")), **said)
    assert list(times(study).values()) == true


@pytest.mark.parametrize(
    "said",
    [{"checks": truly(("1970-01-01", "2020-05-03"))}, {"seconds_ahead": -at("2020-05-03").timestamp()}],
)
def test_only_the_part_that_reads_1970_is_moved(study, load, said):
    correct(load(vue("2020-05-02 00:00:01", "1970-01-02 00:00:01")), **said)
    assert sorted(times(study).values()) == ["2020-05-02 00:00:01", "2020-05-04 00:00:01"]


def test_a_clock_in_the_future_is_flagged(study, load):
    upload = load(vue("2020-05-02 00:00:01", "2096-05-03 00:00:01"))
    assert "after the file was uploaded" in impossible_clocks(study)[0].reason
    correct(upload, checks=truly(("2096-05-03", "2020-05-03")))
    assert sorted(times(study).values()) == ["2020-05-02 00:00:01", "2020-05-03 00:00:01"]


def hours(year, first, last, step=1):
    return [f"{year}-01-02 {hour:02}:00:01" for hour in range(first, last + 1, step)]


@pytest.mark.parametrize("order", ["ab", "ba"])
@pytest.mark.parametrize(
    ("year", "a", "b"),
    [
        (2020, (0, 9), (0, 20)),  # the log was not cleared
        (2020, (0, 20), (0, 9)),
        (2020, (0, 9), (5, 20)),  # exports of two periods
        (2020, (0, 20), (3, 12, 3)),  # an extract of some of its detections
        (1970, (0, 9), (5, 20)),
        (1970, (0, 20), (0, 9)),
    ],
)
def test_overlapping_downloads_give_one_result_in_any_order(study, load, order, year, a, b):
    held = {"a": hours(year, *a), "b": hours(year, *b)}
    for name in order:
        upload = load(vue(*held[name]), f"{name}.csv")
        if name == "a":
            correct(upload, checks=truly((f"{year}-01-02", "2020-03-02")))
    assert times(study) == {
        time: "2020-03" + time[7:] if time in held["a"] else time for time in held["a"] + held["b"]
    }
    matcher = Matcher(study)
    fetched = pl.concat(matcher.batches(matcher.heard.values(), rows=4))
    assert (fetched["time_us"] != fetched["logged_us"]).sum() == len(held["a"])
    assert len(impossible_clocks(study)) == (not set(held["b"]) <= set(held["a"]))


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_two_resets_keep_their_own_corrections(study, load, order):
    """The first and third files are of one log, and the second is of another."""
    files = [vue(*hours(1970, 0, 9)), vue(*hours(1970, 1, 8), tag=2), vue(*hours(1970, 0, 12))]
    uploads = {at: load(files[at]) for at in order}
    correct(uploads[2], checks=truly(("1970-01-02", "2019-05-02")))
    assert [flag.download.upload for flag in impossible_clocks(study)] == [uploads[1]]
    assert list(times(study, tag="2").values()) == hours(1970, 1, 8)
    correct(uploads[1], checks=truly(("1970-01-02", "2020-05-02")))
    assert [{time[:10] for time in times(study, tag=tag).values()} for tag in "12"] == [
        {"2019-05-02"},
        {"2020-05-02"},
    ]


def test_two_resets_with_the_very_same_times_are_told_apart(study, load):
    first, _ = (load(vue(*hours(1970, 0, 1), tag=tag)) for tag in (1, 2))
    correct(first, checks=truly(("1970-01-02", "2020-01-02")))
    assert [list(times(study, tag=tag).values()) for tag in "12"] == [hours(2020, 0, 1), hours(1970, 0, 1)]


def test_local_time_does_not_spill_into_the_next_download(study, load):
    local = load(vue("2020-05-02 10:00:01", "2020-05-02 12:50:01"))
    load(vue("2020-05-02 12:10:01", "2020-05-02 14:00:01"))
    correct(local, zone="UTC+01:00")
    assert [time[11:16] for time in times(study).values()] == ["09:00", "12:10", "11:50", "14:00"]


def test_of_two_corrections_of_one_log_the_later_holds(study, load):
    short, long = load(vue(*hours(2020, 1, 1))), load(vue(*hours(2020, 1, 2)))
    correct(long, seconds_ahead=-10)
    correct(short, seconds_ahead=-20)
    assert [time[11:] for time in times(study).values()] == ["01:00:21", "02:00:11"]


def test_a_frame_needs_no_upload(study, load):
    correct(load(vue("2020-05-02 01:00:01")), zone="+01:00")
    columns = ["code", "receiver", "time_us"]
    frame = pl.DataFrame(list(Detection.objects.values_list(*columns)), columns, orient="row")
    assert Matcher(study).attribute(frame).select("logged_us", "time_us").row(0) == (
        to_microseconds(at("2020-05-02 01:00:01")),
        to_microseconds(at("2020-05-02 00:00:01")),
    )


def test_what_cannot_be_meant_is_refused_and_changes_nothing(study, load):
    upload = load(vue("2020-05-02 00:00:01"))
    revision = study.revision
    for words, said in [
        ("one way", {}),
        ("one way", {"zone": "UTC", "seconds_ahead": 1}),
        ("Nothing is proposed", {"accept": True}),
        ("daylight saving", {"zone": "Europe/London"}),
        ("200 years", {"seconds_ahead": float("nan")}),
        ("before 1990", {"seconds_ahead": 1.5e9}),
        ("after the file", {"seconds_ahead": -3e9}),
        ("within these limits", {"seconds_ahead": 1, "since": at("2021-01-01")}),
        ("same logged", {"checks": truly(("2020-05-01", "2020-05-01"), ("2020-05-01", "2020-05-02"))}),
        ("no drift", {"checks": truly(("2020-05-01", "2020-05-01"), ("2020-05-02", "2020-05-03"))}),
    ]:
        with pytest.raises(Refusal, match=words):
            correct(upload, **said)
    study.refresh_from_db()
    assert study.revision == revision


def test_a_report_takes_a_correction_only_for_a_copy_of_the_corrected_log(study, loaded, load):
    correct(load(vue(*hours(1970, 0, 9))), checks=truly(("1970-01-02", "2020-05-02")))
    copy, other = load(vue(*hours(1970, 0, 9)) + "\n"), load(vue(*hours(1970, 1, 8), tag=2))
    assert copy.report["matched"] == copy.report["rows"]
    assert other.report["matched"] == 0
