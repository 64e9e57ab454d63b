"""Real home-made sheets, checked against what Python's own csv and strptime make of them."""

import csv
import re
from datetime import datetime

import pytest

from apps.ingest.mappings.matching import Matching
from tests.ingest.mappings.samples import mapping, problems

RELEASE = {"river": "River", "release_site": "Site"}


@pytest.fixture
def sheet(data):
    def read(name):
        text = (data / "formats" / "field_sheets" / f"{name}.csv").read_text()
        return text, list(csv.DictReader(text.splitlines(keepends=True)))

    return read


def local(study, text, layout):
    return datetime.strptime(text, layout).replace(tzinfo=study.zone) if text else None


def codes(fish):
    return [str(code) for code in fish.tag.codes.all()]


def all_fish(study):
    return study.fish.select_related("release_group").prefetch_related("tag__codes")


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("lotek_fish_tagging_metadata", "fish"),
        ("lotek_rec_metadata", "deployments"),
        ("reelease_eel_metadata", "fish"),
        ("sanjoaquin2019_deployments", "deployments"),
        ("sanjoaquin2019_tagging", "fish"),
    ],
)
def test_what_each_holds_is_guessed(load, sheet, name, kind):
    assert Matching(load(sheet(name)[0], refused=True), {}).kind == kind


def test_eels_with_full_codes_and_the_day_first(study, load, sheet):
    text, rows = sheet("reelease_eel_metadata")
    columns = {"release_site": "station_name", "release_time": "release_time", "mass_g": "weight_g"}
    how = mapping("fish", {"river": "Sound"}, fish_id="transmitter", tag="transmitter", **columns)
    load(text, mapping=how | {"covariates": ["dst"]})
    assert {f.fish_id: (codes(f), f.release_time, f.mass_g, f.covariates) for f in all_fish(study)} == {
        row["transmitter"]: (
            [row["transmitter"]],
            local(study, row["release_time"], "%d/%m/%Y %H:%M"),
            float(row["weight_g"]),
            {"dst": int(row["dst"])},
        )
        for row in rows
    }


@pytest.mark.parametrize(
    "tag", [{"column": "dec", "jsats_decimal": True}, {"column": "hex", "space": "JSATS"}]
)
def test_decimal_and_hexadecimal_ids_give_the_same_tags(study, load, sheet, tag):
    text, rows = sheet("lotek_fish_tagging_metadata")
    how = mapping("fish", RELEASE, fish_id="hex", tag=tag, release_time="date") | {"covariates": ["floy"]}
    upload = load(text, mapping=how)
    assert {f.fish_id: (codes(f), f.release_time, f.covariates.get("floy", "")) for f in all_fish(study)} == {
        row["hex"]: ([f"JSATS-{row['hex']}"], local(study, row["date"], "%Y-%m-%d"), row["floy"])
        for row in rows
    }
    assert "start of the day: 23," in problems(upload, "warning")[0][2]


def test_receivers_with_no_deployment_times_need_a_start_to_be_given(study, load, sheet):
    text, rows = sheet("lotek_rec_metadata")
    columns = {
        **{"receiver": "id", "station": "station", "line": "station"},
        **{"latitude": "rec_lat", "longitude": "rec_long"},
        "end": {"column": "retrieve_date", "time_column": "retrieve_time"},
    }
    as_written = mapping("deployments", start="deploy_datetime", **columns)
    refused = problems(load(text, mapping=as_written, refused=True))
    assert [each[:2] for each in refused] == [(row, "deploy_datetime") for row in range(2, 22)]
    assert "cell is empty" in refused[0][2]
    without_empty = as_written | {"leave_out": [{"column": "deploy_datetime", "is": ""}]}
    assert "leaves out every row" in problems(load(text, mapping=without_empty, refused=True))[0][2]

    load(text, mapping=mapping("deployments", {"start": "2022-10-01 12:00"}, **columns))
    stored = study.deployments.values_list(
        "receiver__serial", "station__line__name", "station__longitude", "end"
    )
    assert set(stored) == {
        (
            row["id"],
            row["station"],
            float(row["rec_long"]),
            local(study, row["retrieve_datetime"], "%Y-%m-%d %H:%M"),
        )
        for row in rows
    }


def tagging(release_time, **said):
    tag = {"column": "TagID_Hex", **said}
    columns = {"release_group": "Rel_group", "fork_length_mm": "Length", "mass_g": "Weight"}
    return mapping(
        "fish", RELEASE, fish_id=tag, tag=tag | {"space": "JSATS"}, release_time=release_time, **columns
    )


@pytest.mark.parametrize(
    ("release_time", "reason"),
    [
        ("Time_recovered", "a spreadsheet has saved only part of a time, and it cannot be recovered"),
        ({"column": "DateTagged", "time_column": "Time_recovered"}, "destroyed this time of day.*date alone"),
    ],
)
def test_times_that_a_spreadsheet_destroyed_are_refused_as_that(load, sheet, release_time, reason):
    text, rows = sheet("sanjoaquin2019_tagging")
    refused = problems(load(text, mapping=tagging(release_time, cut_at="_"), refused=True))
    assert len(refused) == len(rows) == 754
    [(column, message)] = {each[1:] for each in refused}
    assert column == "Time_recovered" and re.search(reason, message)


def test_the_date_alone_loads_without_the_fish_that_died_in_surgery(study, load, sheet):
    text, rows = sheet("sanjoaquin2019_tagging")
    how = tagging("DateTagged", cut_at="_")
    # Their tags went into other fish, so cutting the notes off is not enough.
    refused = problems(load(text, mapping=how, refused=True))
    assert sorted(message.partition(" has the same fish")[0] for *_, message in refused) == [
        "Row 113",
        "Row 545",
    ]

    upload = load(text, mapping=how | {"leave_out": [{"column": "Rel_group", "is": "2019UP_mort"}]})
    assert {f.fish_id: (codes(f), f.release_time, f.fork_length_mm, f.mass_g) for f in all_fish(study)} == {
        row["TagID_Hex"][:4]: (
            [f"JSATS-{row['TagID_Hex'][:4]}"],
            local(study, row["DateTagged"], "%d-%b-%y"),
            float(row["Length"]),
            float(row["Weight"]),
        )
        for row in rows
        if row["Rel_group"] != "2019UP_mort"
    }
    told = {each["row"]: each["value"] for each in upload.report["problems"] if each["value"]}
    assert (upload.report["new"], told) == (
        752,
        {113: "2019UP_mort", 174: "C655_inactive", 545: "2019UP_mort"},
    )


def test_an_id_with_a_note_is_no_jsats_code(load, sheet):
    text, _ = sheet("sanjoaquin2019_tagging")
    refused = problems(load(text, mapping=tagging("DateTagged"), refused=True))
    assert [each[:2] for each in refused] == [(113, "TagID_Hex"), (174, "TagID_Hex"), (545, "TagID_Hex")]


def test_deployments_that_contradict_each_other_load_once_those_rows_are_left_out(study, load, sheet):
    text, rows = sheet("sanjoaquin2019_deployments")
    how = mapping("deployments", receiver="SN", station="GPS Names", start="Start Study", end="End Study")
    wanted = {
        number: (
            row["SN"],
            row["GPS Names"],
            *(local(study, row[n], "%m/%d/%Y %H:%M") for n in ("Start Study", "End Study")),
        )
        for number, row in enumerate(rows, 2)
    }
    backward = {number for number, (_, _, start, end) in wanted.items() if end and end <= start}
    overlapping = {
        number
        for number, (serial, _, start, _) in wanted.items()
        for other, (same, _, since, until) in wanted.items()
        if not backward & {number, other}
        and serial == same
        and since < start
        and (not until or start < until)
    }
    refused = {each[0] for each in problems(load(text, mapping=how, refused=True))}
    assert backward and overlapping and refused == backward | overlapping

    upload = load(text, mapping=how | {"leave_out_rows": sorted(refused)})
    stored = study.deployments.values_list("receiver__serial", "station__name", "start", "end")
    assert set(stored) == {each for number, each in wanted.items() if number not in refused}
    assert {row for row, _, message in problems(upload, "warning") if "left out" in message} == refused


@pytest.mark.parametrize("field", ["lost", "heard_nothing"])
def test_a_column_of_marks_that_cannot_be_read_is_not_left_out_in_silence(study, load, field):
    text = "Rx,Site,In,Out,Fate\n1,Weir,2020-04-20 08:00,2020-06-20 08:00,yes\n"
    text += "2,Bay,2020-04-20 08:00,2020-06-20 08:00,maybe\n"
    how = mapping("deployments", receiver="Rx", station="Site", start="In", end="Out", **{field: "Fate"})
    [(_, column, message)] = problems(load(text, mapping=how), "warning")
    assert column == "Fate" and f"gives no deployment its {field}" in message
    assert problems(load(text.replace("maybe", "no"), mapping=how), "warning") == []
    assert study.deployments.filter(**{field: True}).count() == 1
