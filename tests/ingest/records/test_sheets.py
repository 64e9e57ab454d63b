from datetime import UTC, datetime
from itertools import permutations

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.records.draft import SAVING_ORDER
from apps.studies.models import Study
from tests.ingest.samples import DEPLOYMENTS, FISH, STUDY

HEADER = "fish_id,tag,river,release_site,release_time"


def state(study):
    tables = [
        study.places.values_list("name", "is_line", "is_release_site", "latitude"),
        study.stations.values_list("name", "line__name", "latitude"),
        study.receivers.values_list("serial", "model"),
        study.reaches.values_list("start__name", "end__name", "km"),
        study.deployments.values_list("receiver__serial", "station__name", "start", "end"),
        study.release_groups.values_list("name", "river__name", "release_site__name", "release_time"),
        study.tag_codes.values_list("space", "number", "tag__fish__fish_id"),
        study.fish.values_list("fish_id", "fork_length_mm", "covariates"),
        [{**row, "upload": None} for row in Browser(study, Filters()).rows()],
    ]
    return [sorted(map(str, rows)) for rows in tables]


def traces(study):
    return state(study), study.revision, [model.history.count() for model in SAVING_ORDER]


def faults(upload):
    return [(each["row"], each["column"]) for each in upload.report["problems"] if each["level"] == "error"]


@pytest.mark.parametrize("order", list(permutations(STUDY))[7::13], ids="-".join)
def test_files_arrive_in_any_order(study, loaded, load, order):
    other = Study.objects.create(slug="again", name="Again", timezone=study.timezone)
    for name in order:
        load(STUDY[name], into=other)
    assert state(other) == state(study)


def test_loading_twice_changes_nothing(study, loaded, load):
    before = traces(study)
    for name, text in STUDY.items():
        assert load(text) == loaded[name]
        resaved = load(text.replace("\n", "\r\n")).report
        assert (resaved["new"], resaved["duplicates"], resaved["changes"]) == (0, resaved["rows"], [])
    assert traces(study) == before


def test_local_times_are_read_in_the_studys_zone_and_history_names_the_uploader(study, load, users):
    load(FISH, user=users["crew"])
    fish = study.fish.get(fish_id="F2")
    assert (fish.release_time, fish.fork_length_mm) == (datetime(2020, 5, 1, 11, tzinfo=UTC), 160.5)
    assert fish.history.get().history_user == users["crew"]
    fish.full_clean()


def test_a_corrected_sheet_says_what_changed_and_leaves_other_columns_alone(study, load):
    load(FISH)
    report = load(f"{HEADER},Sex\nF1,A69-1303-1,Bush,Trap,2020-05-01 12:00,M\n").report
    assert report["changes"] == [{"record": "fish F1", "field": "sex", "old": "F", "new": "M"}]
    assert (report["new"], report["updated"]) == (0, 1)
    assert study.fish.values_list("fork_length_mm", "covariates").get(fish_id="F1") == (150, {"sex": "M"})


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("150,F", "151,"),
        ("F2,2,", "F2,A69-1303-2,"),
        ("F2,2,", "F2,7,"),
        ("F2,2,", "F2,2|3,"),
        ("Bush,Trap,2020-05-01", "Main,Trap,2020-05-02"),
    ],
)
def test_a_sheet_its_correction_and_the_sheet_again_end_as_they_began(study, load, old, new):
    load(FISH)
    first, fresh = state(study), Study.objects.create(slug="fresh", name="Fresh", timezone=study.timezone)
    load(FISH.replace(old, new))
    load(FISH.replace(old, new), into=fresh)
    assert state(study) == state(fresh) != first
    load(FISH, overwrite=True)
    assert state(study) == first
    assert (study.rivers.count(), study.tags.count()) == (1, 2)


def test_every_bad_row_is_reported_at_once_and_nothing_is_saved(study, loaded, load):
    before = traces(study)
    rows = [
        "G1,11,Bush,Trap,2020-05-01,100,",
        "G2,12,Bush,Trap,soon,100,",
        "G3,13,Bush,Trap,2020-05-01,long,",
        "G4,14,Bush,Trap,2020-05-01,-4,",
        "G5,,Bush,Trap,2020-05-01,100,",
        "G1,16,Bush,Trap,2020-05-01,100,",
        "G7,11,Bush,Trap,2020-05-09,100,",
        "G8,A69-1303-1,Bush,Trap,2020-05-09,100,",
        "G9,19,Bush,Trap,2020-05-09,100,2020-05-08",
        "G10,20,Bush,Trap,2020-03-29 01:30,100,",
    ]
    upload = load("\n".join([f"{HEADER},fork_length_mm,recovered_time", *rows]), refused=True)
    assert faults(upload) == [
        *[(3, "release_time"), (4, "fork_length_mm"), (5, "fork_length_mm"), (6, "tag"), (7, "fish_id")],
        *[(8, "tag"), (9, "tag"), (10, "recovered_time"), (11, "release_time")],
    ]
    assert upload.report["problems"][2]["value"] == "-4"
    assert "Nothing from this file was saved" in upload.job.error
    assert traces(study) == before


def test_a_recovered_tag_goes_into_a_second_fish(study, load):
    load(f"{HEADER},recovered_time\nF1,1,Bush,Trap,2020-05-01,2020-05-05\nF2,1,Bush,Trap,2020-05-05,\n")
    assert study.tags.get().fish.count() == 2


def test_a_receiver_in_two_places_is_refused_naming_both(load):
    in_file = load(f"{DEPLOYMENTS}VR2W-101,Bay,2020-06-01,\n", refused=True)
    assert faults(in_file) == [(4, "start")]
    assert 'row 2 has it at "Weir"' in in_file.job.error
    load("receiver,station,start\n101,Weir,2019-04-01\n")
    assert "2019-04-01 00:00 with no end" in load(DEPLOYMENTS, refused=True).job.error


def test_a_deployments_start_and_end_can_be_corrected(study, load):
    load(DEPLOYMENTS)
    report = load(DEPLOYMENTS.replace("04-20 08", "04-21 08").replace("06-20 09", "06-22 09")).report
    assert [change["field"] for change in report["changes"]] == ["start", "end"]
    assert study.deployments.count() == 2


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("from,to,km\nA2,A3,1\nA3,A1,1\nB,B,1\nC,D,-1\n", [(3, "to"), (4, "to"), (5, "km")]),
        (
            "station,line,latitude,longitude\nX,A1,95,0\nY,A1,0,181\nZ,A1,,\n",
            [(2, "latitude"), (3, "longitude")],
        ),
        ("receiver,station,start,end\n9,X,2020-05-02,2020-05-01\n", [(2, "end")]),
    ],
)
def test_the_models_rules_hold_for_sheets(loaded, load, text, expected):
    assert faults(load(text, refused=True)) == expected


def test_an_actel_workspace(study, load):
    load(
        "Station.name,Latitude,Longitude,Array,Type\nS1,55,-6,B,Hydrophone\nTrap,54,-6,A,Release\n"
        "S2,55,-6,A,Hydrophone\nS3,55,-6,B,Hydrophone\n"
    )
    load(
        "Release.date,Signal,Code.space,Group,Length.mm,Release.site,Tag.family\n"
        "2020-05-01,1,A69-1303,Wild,150,Trap,V7\n2020-06-01,1,A69-1303,Wild,151,Trap,\n"
        "2020-05-01,2,A69-1303,Wild,152,Trap,\n2020-05-01,2,A69-1601,Wild,153,Trap,\n"
    )
    assert list(study.reaches.values_list("start__name", "end__name")) == [("B", "A"), ("Trap", "A")]
    assert study.places.values_list("is_release_site", "latitude").get(name="Trap") == (True, 54)
    first, second, *_ = fish = list(study.fish.all())
    assert [each.fish_id for each in fish] == ["1", "1-2", "A69-1303-2", "A69-1601-2"]
    assert (first.recovered_time, first.covariates) == (second.release_time, {"Tag_family": "V7"})
    assert (first.release_group.name, first.release_group.river.name) == ("Wild", study.name)


def test_actel_gives_a_tags_model_and_life_only_under_our_own_names(study, load):
    load("Release.date,Signal,Model,Days,Tag.model,Tag.life.days\n2020-05-01,1,null,3,V7,87\n")
    fish = study.fish.get()
    assert (fish.tag.model, fish.tag_life_days, fish.covariates) == ("V7", 87, {"Model": "null", "Days": 3})


def test_a_number_alone_finds_the_spare_tag_that_sends_it(study, load):
    spare = study.tags.create()
    study.tag_codes.create(tag=spare, space="A69-1303", number="2")
    load(FISH)
    assert study.fish.get(fish_id="F2").tag == spare


def test_fish_are_saved_in_bulk(study, load):
    with CaptureQueriesContext(connection) as queries:
        load("\n".join([HEADER, *(f"F{n},{n},Bush,Trap,2020-05-01" for n in range(500))]))
    assert study.fish.count() == 500
    assert len(queries) < 150


def test_names_that_differ_only_in_case_are_a_warning(load):
    load(FISH)
    [problem] = load("from,to\ntrap,A1\n").report["problems"]
    assert '"trap" and "Trap"' in problem["message"]


def test_learning_that_a_place_is_a_release_site_is_not_reported_as_a_change(study, load):
    load("from,to\nTrap,A\n")
    upload = load("fish_id,tag,river,release_site,release_time\n1,A69-1303-1,Main,Trap,2020-05-01\n")
    assert study.places.get(name="Trap").is_release_site
    assert upload.report["changes"] == []


def test_a_deployments_sheet_marks_lost_receivers_only_by_yes_and_no(study, load):
    sheet = (
        "receiver,station,start,end,lost,heard_nothing\n"
        "1,A,2020-04-20 08:00,2020-06-20 08:00,{},\n"
        "2,B,2020-04-20 08:00,2020-06-20 08:00,,True\n"
    )
    [warning] = load(sheet.format("in a flood")).report["problems"]
    assert "left out: lost" in warning["message"] and not study.deployments.filter(lost=True)
    load(sheet.format("Yes"))
    assert list(study.deployments.values_list("lost", "heard_nothing")) == [(True, False), (False, True)]
