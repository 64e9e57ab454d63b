"""A study remembers the clock, date order and mapping that a layout needed."""

import pytest
from django.urls import reverse

from apps.ingest.mappings.saved import save_mapping
from apps.ingest.models import Detection
from apps.ingest.models.mappings import Mapping
from apps.ingest.uploads.loading import load_paths
from apps.jobs.models import Job
from apps.jobs.running import run_job
from smoltweb.common.times import from_microseconds
from tests.ingest.packing import archive
from tests.ingest.undo.conftest import undo  # noqa: F401

FIELDS = {"time": {"column": "at"}, "tag": {"column": "code"}, "receiver": {"column": "box"}}
MAPPING = {"kind": "detections", "fields": FIELDS}


def log(receiver=101, day="2020-05-02", header="time,receiver,tag"):
    return f"{header}\n{day} 10:00:07,{receiver},A69-1303-1\n"


def own(receiver=101):
    return log(receiver, header="at,box,code")


def time_in(upload):
    return from_microseconds(Detection.objects.get(upload=upload).time_us)


def asked(upload):
    return [
        name for each in upload.report["problems"] if each["level"] == "error" for name in each["options"]
    ]


def test_a_clock_is_asked_once_for_a_layout(load):
    first = load(log(), clock="UTC+02:00")
    second = load(log(102))
    assert (time_in(second).hour, second.options) == (8, {"clock": "UTC+02:00"})
    assert [(each["upload"], each["options"]) for each in second.report["problems"]] == [
        (first.pk, ["clock"])
    ]
    assert time_in(load(log(103, header="time (UTC),receiver,tag"))).hour == 10
    assert asked(load(log(104, header="time,receiver,tag,sensor_value"), refused=True)) == ["clock"]


def test_a_clock_that_its_file_did_not_need_is_not_remembered(load):
    load(log().replace(":07", ":07Z"), clock="UTC+02:00")
    assert asked(load(log(102), refused=True)) == ["clock"]


def test_the_receivers_own_clock_wins_and_a_conflict_asks(load):
    load(log(101), clock="UTC+02:00")
    load(log(102), clock="UTC")
    assert time_in(load(log(101, "2020-06-02"))).hour == 8
    assert asked(load(log(103), refused=True)) == ["clock"]


def test_the_latest_reading_wins_and_undo_forgets(load, undo):  # noqa: F811
    load(log(), clock="UTC+02:00")
    load(log(102), "follower.csv")
    mended = load(log(), clock="UTC+03:00")
    assert "also assumed for follower.csv" in mended.report["problems"][-1]["message"]
    assert time_in(load(log(103))).hour == 7
    undo(mended)
    assert asked(load(log(104), refused=True)) == ["clock"]


def test_a_date_order_given_or_settled_is_used_until_two_disagree(load):
    load(log(101, "5/6/2020"), clock="UTC", date_order="mdy")
    assert time_in(load(log(102, "7/8/2020"))).month == 7
    assert time_in(load(log(103, "13/8/2020"))).month == 8
    assert "date_order" in asked(load(log(104, "7/8/2020"), refused=True))


@pytest.mark.parametrize("packed", [False, True])
def test_a_later_file_of_a_folder_settles_the_order(study, tmp_path, packed):
    files = {"a.csv": log(101, "5/6/2020"), "b.csv": log(102, "6/13/2020")}
    for name, text in {"all.zip": archive(files)}.items() if packed else files.items():
        (tmp_path / name).write_bytes(text if packed else text.encode())
    assert all(each.succeeded for each in load_paths(study, [tmp_path], clock="UTC"))
    assert from_microseconds(Detection.objects.get(receiver__serial="101").time_us).month == 5


@pytest.mark.parametrize("packed", [False, True])
def test_a_file_that_fits_a_saved_mapping_is_not_passed_over(study, tmp_path, packed):
    save_mapping(Mapping(study=study), "Logger", MAPPING)
    files = {"a.csv": log(), "logger.txt": own(102), "notes.txt": "Rain all day."}
    for name, text in {"all.zip": archive(files)}.items() if packed else files.items():
        (tmp_path / name).write_bytes(text if packed else text.encode())
    assert all(each.succeeded for each in load_paths(study, [tmp_path], clock="UTC"))
    assert Detection.objects.count() == 2


def test_two_fitting_mappings_ask_and_a_deleted_one_is_forgotten(load, study):
    save_mapping(Mapping(study=study), "One", MAPPING)
    load(own(), clock="UTC")
    save_mapping(Mapping(study=study), "Two", MAPPING | {"leave_out": [{"column": "box", "is": "9"}]})
    refused = load(own(102), refused=True)
    assert asked(refused) == ["mapping"]
    assert '"One" and the mapping "Two"' in refused.job.error
    study.mappings.all().delete()
    assert asked(load(own(102), refused=True)) == ["mapping"]


def test_a_mapping_from_a_file_is_remembered_with_its_clock(load, undo):  # noqa: F811
    first = load(own(), mapping=MAPPING | {"name": "Mine", "leave_out_rows": [2]}, clock="UTC")
    second = load(own(102) + own(102).partition("\n")[2], clock="UTC+02:00")
    assert time_in(second).hour == time_in(load(own(103))).hour == 8
    undo(first)
    assert asked(load(own(104), refused=True)) == ["mapping"]


def test_a_fixed_receiver_is_used_only_for_a_file_named_after_it(load, study):
    fixed = MAPPING | {"fields": FIELDS | {"receiver": {"value": "4411"}}}
    save_mapping(Mapping(study=study), "Weir", fixed)
    assert asked(load(own(), "log_4412.csv", clock="UTC", refused=True)) == ["mapping"]
    assert load(own(), "log_4411.csv", clock="UTC").downloads.get().receiver.serial == "4411"


def test_one_answer_serves_a_drop(load, study, users, browser_as):
    said = {"user": users["crew"], "folder": "one", "refused": True}
    first, *_ = [load(log(receiver), f"{receiver}.csv", **said) for receiver in (101, 102, 103)]
    load(log(104, header="time,receiver,tag,sensor_value"), **said)
    browser_as("crew").post(reverse("upload-answer", args=[study.slug, first.pk]), {"clock": "UTC"})
    for job in Job.objects.filter(status=Job.Status.QUEUED, kind="upload").order_by("pk"):
        run_job(job.pk)
    assert sorted(Detection.objects.values_list("receiver__serial", flat=True)) == ["101", "102", "103"]
