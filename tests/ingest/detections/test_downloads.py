from datetime import UTC, datetime

from apps.ingest.detections.downloads import latest_downloads
from apps.ingest.models import Detection
from tests.ingest.samples import DEPLOYMENTS, FISH, VUE, VUE_HEADER

YEARS = "receiver,station,start,end\n" + "".join(
    f"101,Weir,{y}-04-01,{y}-07-01\n" for y in (2018, 2019, 2020)
)


def proven(study):
    latest = latest_downloads(study)
    return [latest.get(deployment.pk) for deployment in study.deployments.all()]


def test_the_report_counts_each_detection_once(loaded):
    report = loaded["vue"].report
    assert [report[key] for key in ("rows", "new", "duplicates", "matched", "strays")] == [6, 5, 1, 2, 1]
    assert (report["unmatched"]["before_release"], report["unmatched"]["outside_deployment"]) == (1, 1)


def test_overlapping_downloads_add_only_what_is_new(loaded, load):
    report = load(f"{VUE}2020-05-09 00:00:01,101,A69-1303-1\n").report
    assert (report["new"], report["duplicates"], Detection.objects.count()) == (1, 6, 6)


def test_a_long_download_counts_its_new_rows(load):
    rows = [f"2020-05-09 00:00:01,101,A69-1303-{number}\n" for number in range(250)]
    load(VUE_HEADER + "".join(rows[::2]))
    assert (load(VUE_HEADER + "".join(rows)).report["new"], Detection.objects.count()) == (125, 250)


def test_a_number_heard_in_two_code_spaces_is_reported_with_the_remedy(load):
    load(FISH)
    report = load(f"{VUE}2020-05-09 00:00:01,101,A69-1601-2\n").report
    assert report["unmatched"]["ambiguous_code"] == 3
    assert "full code" in report["problems"][0]["message"]


def test_a_file_proves_nothing_of_a_deployment_from_which_it_holds_nothing(study, load):
    load(YEARS)
    load(f"{VUE_HEADER}2018-05-01 00:00:01,101,A69-1303-1\n2020-05-01 00:00:02,101,A69-1303-1\n")
    assert proven(study) == [
        datetime(2018, 5, 1, 0, 0, 1, tzinfo=UTC),
        None,
        datetime(2020, 5, 1, 0, 0, 2, tzinfo=UTC),
    ]


def test_empty_downloads_are_told_apart_by_their_names(study, load):
    load(DEPLOYMENTS)
    revision = study.revision
    first = load(VUE_HEADER, "VR2W_101_20200622_1.csv")
    assert proven(study) == [study.deployments.first().end, None]
    assert study.revision > revision
    assert load(VUE_HEADER, "VR2W_102_20200622_1.csv") != first == load(VUE_HEADER, "VR2W_101_20200622_1.csv")
    assert None not in proven(study)


def test_an_empty_download_is_not_of_the_deployment_that_starts_that_day(study, load):
    load("receiver,station,start,end\n101,Weir,2020-04-01,2020-06-22 10:00\n101,Bay,2020-06-22 11:00,\n")
    load(VUE_HEADER, "VR2W_101_20200622_1.csv")
    assert [time is not None for time in proven(study)] == [True, False]


def test_an_empty_download_with_no_receiver_says_what_to_record(load):
    [problem] = load(VUE_HEADER).report["problems"]
    assert problem["level"] == "warning"
    assert "heard_nothing" in problem["message"]


def test_a_file_that_is_read_again_by_another_clock_says_that_both_readings_are_held(load):
    text = "time,receiver,tag\n2020-05-02 01:02:03,101,1\n"
    first = load(text, clock="UTC")
    assert load(text, clock="UTC+00:00").report["problems"] == []
    assert any(each["upload"] == first.pk for each in load(text, clock="CET").report["problems"])
