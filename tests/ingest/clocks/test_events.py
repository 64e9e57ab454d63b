import pytest

from apps.ingest.clocks.flags import clocks_of, downloads_of, impossible_clocks
from apps.ingest.clocks.setting import correct_clock
from apps.ingest.undo.running import ask_to_undo
from apps.jobs.running import run_job
from tests.ingest.clocks.logs import EVENTS_HEADER, at, events, proven, silent_fathom, times, vue

START, END = "2020-05-01 00:00:00", "2020-05-21 00:00:00"
STILL_OUT = "receiver,station,start,end\n101,Weir,2020-05-01 12:00,\n"
RECOVERED = "receiver,station,start,end\n101,Weir,2020-05-01 12:00,2020-05-20 12:00\n"


def proposals(study):
    return [clock.proposal for clock in clocks_of(study, downloads_of(study))]


def accept(study):
    for download in downloads_of(study):
        correct_clock(download, None, accept=True)
    return list(times(study).values())


@pytest.mark.parametrize("step", [1, -1])
def test_a_drift_is_proposed_whichever_file_is_first_and_applied_only_when_accepted(study, load, step):
    for text in [vue("2020-05-06 00:00:01"), events(START, END, ahead=120)][::step]:
        load(text)
    assert "120 s fast" in impossible_clocks(study)[0].reason
    assert list(times(study).values()) == ["2020-05-06 00:00:01"]
    assert accept(study)[0].startswith("2020-05-05 23:59:30.9999")
    assert impossible_clocks(study) == []


def test_the_real_drift_of_114_seconds(study, load, data):
    log = load((data / "formats/vue_events/glatos_VR2W_receiverEvents_109924.csv").read_bytes())
    load((data / "formats/vue_detections/glatos_VR2W_109924_20110718_1.csv").read_bytes())
    assert str(proposals(study)[0]) == (
        "The clock was right at 2011-03-07 15:10:43, and had drifted to 114 s fast by 2011-07-18 18:04:18 "
        "(UTC, by the receiver's own clock)."
    )
    assert log.receiver_events.filter(kind="battery").count() == 133
    accept(study)
    start, end = at("2011-03-07 15:10:43"), at("2011-07-18 18:04:18")
    for logged, true in times(study).items():
        ahead = (at(logged) - at(true)).total_seconds()
        assert ahead == pytest.approx(114 * ((at(logged) - start) / (end - start)), abs=1e-5)


def test_a_true_clock_gives_no_proposal_and_a_small_error_no_flag(study, load):
    load(vue("2020-05-06 00:00:01"))
    load(events(START, END))
    load(vue("2021-05-06 00:00:01"))
    load(events("2021-05-01 00:00:00", "2021-05-21 00:00:00", ahead=5))
    assert [each and each.largest for each in proposals(study)] == [None, 5_000_000]
    assert impossible_clocks(study) == []


def test_each_season_of_a_long_export_has_its_own_drift(study, load):
    load(vue(*(f"{year}-05-11 00:00:00.0" for year in (2018, 2019, 2020, 2021))))
    for year, ahead in [(2018, 40), (2020, -20)]:
        load(events(f"{year}-05-01 00:00:00", f"{year}-05-21 00:00:00", ahead))
    assert accept(study) == [
        *("2018-05-10 23:59:40", "2019-05-11 00:00:00", "2020-05-11 00:00:10", "2021-05-11 00:00:00")
    ]


def test_a_reset_is_proposed_from_the_download_unless_it_could_be_another(study, load):
    load(vue("2020-05-02 00:00:01", "1970-01-02 00:00:01"))
    load(f"{EVENTS_HEADER}1970-01-11 00:00:00,VR2W-101,PC Time,2020-05-21 00:00:00 UTC,\n")
    assert accept(study) == ["2020-05-12 00:00:01", "2020-05-02 00:00:01"]
    load(vue("1970-01-03 00:00:01"))
    assert proposals(study) == [None, None]


def test_undoing_takes_back_only_an_uploads_own_events_and_correction(study, load):
    load(STILL_OUT)
    heard = load(vue("2020-05-11 00:00:00.0"))
    logs = [load(events(START, END, 120, ["2020-05-10"]) + end) for end in ("", "\n")]
    accept(study)
    found = []
    for upload in [*logs, heard]:
        run_job(ask_to_undo(upload, queue=False).job_id)
        found.append((proven(study), [bool(each) for each in proposals(study)]))
    assert found == [([at(END)], [True]), ([at("2020-05-10 23:59")], [False]), ([None], [])]


def test_events_are_counted_once(load):
    first = load(events(START, "2020-05-03 12:00:00")).report
    second = load(events(START, "2020-05-04 12:00:00")).report
    assert [(report["new"], report["duplicates"]) for report in (first, second)] == [(6, 0), (4, 3)]


@pytest.mark.parametrize(("sheet", "until"), [(STILL_OUT, END), (RECOVERED, "2020-05-20 11:00")])
def test_counts_of_nothing_prove_that_a_silent_receiver_listened(study, load, sheet, until):
    load(sheet)
    revision = study.revision
    load(events(START, END))
    assert proven(study) == [at(until)] and study.revision > revision


@pytest.mark.parametrize("sheet", [STILL_OUT, RECOVERED])
@pytest.mark.parametrize("log", [{"heard": ["2020-05-06"]}, {"counts": False}])
def test_events_without_their_detections_prove_nothing(study, load, sheet, log):
    load(sheet)
    load(events(START, END, **log))
    assert proven(study) == [None]


@pytest.mark.parametrize(
    ("log", "until"),
    [
        ({"heard": ["2020-05-06"]}, END),
        ({"heard": ["2020-05-06", "2020-05-15"]}, "2020-05-15"),  # that day's detections are not in
        ({"heard": ["2020-05-06"], "stopped": "2020-05-12 01:00"}, "2020-05-12"),  # a flat battery
        ({"counts": False}, END),
        ({"counts": False, "downloads": ["2020-05-09 10:00:00"]}, "2020-05-09 10:00"),
    ],
)
def test_events_extend_a_download_only_as_far_as_nothing_is_missing(study, load, log, until):
    load(STILL_OUT)
    load(events(START, END, **log))
    load(vue("2020-05-06 10:00:01"))
    assert proven(study) == [at(until)]


def test_a_log_does_not_vouch_for_the_deployment_that_starts_on_its_last_day(study, load):
    load("receiver,station,start,end\n101,Weir,2020-05-01,2020-05-21\n101,Bay,2020-05-21,2020-07-01\n")
    load(events(START, "2020-05-21 15:00:00"))
    assert [time is not None for time in proven(study)] == [True, False]


def test_a_fathom_log_with_no_detections_is_a_download(study, load):
    load(STILL_OUT)
    upload = load(silent_fathom())
    assert proven(study) == [at("2020-05-20 12:00")] and upload.downloads.get().rows == 0
    [problem] = upload.report["problems"]
    assert "receiver 101" in problem["message"]


def test_a_fathom_log_whose_detections_were_left_out_proves_nothing(study, load):
    load(RECOVERED)
    load(silent_fathom(total=7))
    assert proven(study) == [None]


def test_a_silent_log_can_come_before_its_receiver(study, load):
    load(silent_fathom())
    load(RECOVERED)
    assert proven(study) == [at("2020-05-20 11:00")]
