"""Files that were once misread in silence, and what was stored from them."""

import pytest

from apps.ingest.formats import detections
from apps.ingest.models import Detection
from apps.ingest.upgrades.times import OLD_READING
from apps.studies.identifiers import split_at_last_number, split_receiver

MOORINGS = "{},STATION_NO,DEPLOY_DATE_TIME,INS_MODEL_NO,INS_SERIAL_NO\n" + "".join(
    f"{array},{n},2024-04-01 09:00:00,VR2W,1390{len(array)}{n}\n" for array in ("WEIR", "BAY") for n in (1, 2)
)
TAGGING = (
    "ANIMAL_ID,TAG_ID_CODE,TAG_CODE_SPACE,RELEASE_LOCATION,UTC_RELEASE_DATE_TIME\n"
    "F1,{},{},Trap,2024-04-20 12:00:00\n"
)
ANIMALS = (
    "animal_id,acoustic_tag_id,{},release_date_time,release_location\n"
    "1,R64K-601,{},2024-03-16T12:00:00Z,Trap\n"
)
ETN_MOORINGS = """\
receiver_id,station_name,deploy_date_time,recover_date_time
VR2W-139001,Left,2024-03-01T09:00:00Z,2024-07-01T09:00:00Z
VR2W-139002,Right,2024-03-01T09:30:00Z,2024-07-01T09:30:00Z
"""
REGROUPED = "station,line\nLeft,Weir\nRight,Weir\n"


def lines(study):
    return sorted(study.places.filter(is_line=True).values_list("name", flat=True))


def log(*pings):
    rows = (f"2022-05-01T14:00:0{second}Z,{receiver},A69-1303-1\n" for receiver, second in pings)
    return "time,receiver,tag\n" + "".join(rows)


@pytest.mark.parametrize("name", ["ARRAY", "Array name", "OTN_ARRAY"])
def test_an_array_column_keeps_stations_of_one_number_apart(study, load, name):
    load(MOORINGS.format(name))
    placed = dict(study.stations.values_list("name", "line__name"))
    assert placed == {"WEIR001": "WEIR", "WEIR002": "WEIR", "BAY001": "BAY", "BAY002": "BAY"}


@pytest.mark.parametrize(
    ("number", "space", "code"),
    [
        ("701", "A69-9001-701", "A69-9001-701"),
        ("701.0", "a69-9001-701", "A69-9001-701"),
        ("A69-9001-701", "A69-9001-701", "A69-9001-701"),
        ("601", "R64K-601", "R64K-601"),
        ("1303", "A69-1303", "A69-1303-1303"),
    ],
)
def test_a_whole_code_under_the_code_space_is_not_doubled(study, load, number, space, code):
    load(TAGGING.format(number, space))
    assert ["-".join(each) for each in study.tag_codes.values_list("space", "number")] == [code]


def test_nor_is_it_in_actels_files(study, load):
    load("Release.date,Signal,Code.space\n2024-04-20 12:00,701,A69-9001-701\n")
    assert list(study.tag_codes.values_list("space", "number")) == [("A69-9001", "701")]
    heard = load("Timestamp,Receiver,CodeSpace,Signal\n2024-04-22 01:00:05,101,A69-9001-701,701\n")
    assert heard.report["strays"] == 0


@pytest.mark.parametrize(
    ("number", "space", "column"),
    [("702", "A69-9001-701", "TAG_CODE_SPACE"), ("A69-9001-701-701", "A69-9001", "TAG_ID_CODE")],
)
def test_a_code_against_its_pattern_is_refused(load, number, space, column):
    problems = load(TAGGING.format(number, space), refused=True).report["problems"]
    assert [(each["row"], each["column"]) for each in problems if each["level"] == "error"] == [(2, column)]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("length_mm,weight_g", "151,30.5"),
        ("Fork length (cm),Mass (kg)", "15.1,0.0305"),
        ("length,length_unit,weight,weight_unit", "15.1,cm,30.5,g"),
    ],
)
def test_sizes_take_their_unit_from_the_header(study, load, names, cells):
    assert not load(ANIMALS.format(names, cells)).report["problems"]
    assert study.fish.values_list("fork_length_mm", "mass_g").get() == (151, 30.5)


def test_regrouped_stations_leave_no_lines_behind(study, load, undo):
    load(ETN_MOORINGS)
    regrouping = load(REGROUPED)
    assert lines(study) == ["Weir"]
    undo(regrouping)
    assert lines(study) == ["Left", "Right"]
    assert dict(study.stations.values_list("name", "line__name")) == {"Left": "Left", "Right": "Right"}


def test_an_emptied_line_stays_while_a_reach_needs_it(study, load):
    load(ETN_MOORINGS)
    load("from,to\nTrap,Left\n")
    load(REGROUPED, overwrite=True)
    assert "Left" in lines(study) and "Right" not in lines(study)


@pytest.mark.parametrize(
    "name", ["VR3-180_1", "VR3-87_1", "VR3-307_1", "VR3_87_1", "VR2W_109924_2", "VR2W-69_1", "VR3-180_2019"]
)
def test_a_suffix_is_no_serial(name):
    assert split_receiver(name) == (name, "")


@pytest.mark.parametrize(
    "name", ["VR2AR-69_555438", "HR2-180 461356", "VR3-UWM-180", "VR3-180", "TBR 700 45", "NexTrak R1-801032"]
)
def test_a_serial_still_follows_a_model(name):
    serial, model = split_receiver(name)
    assert serial.isdigit() and name == f"{model}{name[len(model)]}{serial}"


def test_receivers_with_one_suffix_stay_apart(study, load):
    load(log(("VR3-180_1", 1), ("VR3-87_1", 2), ("VR3-307_1", 3)))
    assert study.receivers.count() == 3


def test_a_receiver_stored_by_its_suffix_keeps_its_downloads(study, load):
    study.receivers.create(serial="1", model="VR3-180")
    load(log(("VR3-180_1", 1), ("VR3-307_1", 2)))
    assert sorted(study.receivers.values_list("serial", flat=True)) == ["1", "VR3-307_1"]


def test_an_old_upload_that_merged_receivers_is_read_again_for_undo(study, load, undo, monkeypatch):
    with monkeypatch.context() as as_before:
        as_before.setattr(detections, "_split_receiver", split_at_last_number)
        first = load(log(("VR3-180_1", 1), ("VR3-180_1", 5)))
        load(log(("VR3-180_1", 1), ("VR3-307_1", 2)))
    study.uploads.update(answers=OLD_READING)
    undo(first)
    assert list(Detection.objects.values_list("receiver__serial", flat=True)) == ["1", "1"]
