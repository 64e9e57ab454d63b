from itertools import permutations

import pytest

from tests.ingest.formats.sheets import samples
from tests.ingest.formats.sheets.samples import OTN_TAGGING, VEMCO, another, records, said, utc

OWN = "fish_id,tag,river,release_site,release_time\n"


def tagging(*rows):
    """Rows of (ID, serial, code, release)."""
    lines = [f"{a},Acoustic,V7,{b},{c},A69-1601,90,,W,0.15,,,Trap,{d},\n" for a, b, c, d in rows]
    return samples.OTN_TAGGING_HEADER + "".join(lines)


def test_otn_tagging(study, load):
    report = load(OTN_TAGGING).report
    assert (report["format"], report["kind"], report["new"]) == ("otn", "fish", 2)
    first, second = study.fish.all()
    assert (first.fork_length_mm, first.mass_g, first.tag_life_days, first.origin) == (152, 35, 90, "wild")
    assert (first.release_time, first.covariates) == (utc(2020, 5, 14, 12), {"tagger": "Crew 1"})
    assert (str(second.tag), second.tag.serial) == ("A69-9002-12|A69-9002-13", "7002")
    assert (second.fork_length_mm, second.covariates) == (None, {"total_length_mm": 171})


@pytest.mark.parametrize(
    "name, mm", [("LENGTH (cm)", 1.52), ("LENGTH..mm.", 0.152), ("length_cm", 1.52), ("length", 152)]
)
def test_a_header_may_name_the_unit(study, load, name, mm):
    load(OTN_TAGGING.replace("LENGTH (m)", name))
    assert study.fish.first().fork_length_mm == mm


@pytest.mark.parametrize(
    "old, new, reason",
    [
        ("LENGTH (m)", "LENGTH (hands)", "unit"),
        ("0.152", "52", "over 20 m"),
        ("UTC_RELEASE_DATE_TIME", "UTC_RELEASE_DATE_TIME (EST)", "not in UTC"),
        ("13,A69-9002,60,crew@example.org,H", "13,A69-9002,60,,W", "Row 3 has the same animal"),
    ],
)
def test_what_could_be_misread_is_refused(load, old, new, reason):
    assert reason in said(load(OTN_TAGGING.replace(old, new), refused=True), "error")


def test_rows_that_are_no_tagged_fish_are_left_out_aloud(study, load):
    text = tagging(("Sample data", 1, 1, "2009-05-17"), ("", 2, 2, ""), ("F", 3, 3, "2020-05-14"))
    upload = load(text + "F,Satellite,SPOT,4,4,,,,,,,,Trap,2020-05-14,\n")
    assert [str(fish.tag) for fish in study.fish.all()] == ["A69-1601-3"]
    assert [each["row"] for each in upload.report["problems"]] == [2, 3, 5]


def test_a_serial_that_stands_for_unknown_joins_no_fish(study, load):
    load(tagging(("", 999, 1, "2020-05-14"), ("", 999, 2, "2020-05-14"), ("", 999, 3, "2020-05-20")))
    assert study.fish.count() == 3


@pytest.mark.parametrize("second", ["B", "A", ""])
@pytest.mark.parametrize("together", [True, False])
def test_a_code_is_used_again_after_its_tags_life(study, load, second, together):
    rows = [("A", 1, 5, "2020-05-14"), (second, 2, 5, "2021-05-14")]
    for text in [tagging(*rows)] if together else map(tagging, reversed(rows)):
        upload = load(text)
    assert "counts as recovered" not in said(upload)
    found = study.fish.order_by("release_group__release_time").values_list("recovered_time", flat=True)
    assert list(found) == [None, None]
    assert sorted(study.tags.values_list("serial", flat=True)) == ["1", "2"]
    assert load(tagging(*rows) + "\n").report["new"] == 0


def test_a_live_tag_in_two_fish_is_refused(load):
    upload = load(tagging(("A", 1, 5, "2020-05-14"), ("B", 1, 5, "2020-05-20")), refused=True)
    assert '3: This tag would be in fish "B" and fish "A" (row 2)' in said(upload, "error")


def test_a_namesake_does_not_replace_a_fish_but_a_correction_does(study, load):
    load(tagging(("A", 1, 5, "2020-05-14")))
    load(tagging(("A", 2, 6, "2021-05-14")))
    load(tagging(("A", 1, 7, "2020-05-14")))
    assert {fish.label: str(fish.tag) for fish in study.fish.all()} == {
        "A": "A69-1601-7",
        "A (2021)": "A69-1601-6",
    }
    assert study.tags.count() == 2


def test_glatos_times_are_in_each_rows_zone(study, load):
    assert load(samples.GLATOS_TAGGING).report["format"] == "glatos"
    assert [(fish.release_time, fish.recovered_time) for fish in study.fish.all()] == [
        (utc(2020, 5, 14, 16), utc(2020, 6, 20, 4)),
        (utc(2020, 1, 14, 18), None),
        (utc(2020, 5, 14, 12), None),
    ]
    assert "Write Eastern" in said(
        load(samples.GLATOS_TAGGING.replace("Central", "Lake"), refused=True), "error"
    )


def test_etn_animals_have_their_own_units(study, load):
    load(samples.ETN_ANIMALS)
    assert [(fish.fork_length_mm, fish.mass_g, str(fish.tag)) for fish in study.fish.all()] == [
        (152, 35, "A69-1601-11"),
        (171, 50, "A69-9002-12|A69-9002-13"),
    ]


@pytest.mark.parametrize("tags", [VEMCO, samples.ETN_TAGS], ids=["vemco", "etn"])
@pytest.mark.parametrize(
    "fish",
    [OTN_TAGGING, samples.ETN_ANIMALS, OWN + "1,11,R,Trap,2020-05-14\n2,A69-9002-13,R,Trap,2020-05-14\n"],
    ids=["otn", "etn", "own"],
)
def test_tag_sheets_and_fish_join_in_either_order(study, load, tags, fish):
    ends = []
    for order in permutations([tags, fish]):
        into = another(study)
        for text in order:
            load(text, into=into)
        ends.append(records(into))
        assert load(fish + "\n", into=into).report["changes"] == []
        found = [(each.tag.serial, each.tag.life_days, each.tag.codes.count()) for each in into.fish.all()]
        assert (found, into.tags.count()) == ([("7001", 90, 1), ("7002", 60, 2)], 2)
    assert ends[0] == ends[1]


def test_two_spellings_of_a_code_are_one_tag(study, load):
    load(OWN + "1,R64K-352,R,Trap,2020-05-14\n")
    load(VEMCO.replace("A69-1601-11", "A69-1303-352"))
    assert study.fish.get().tag.serial == "7001"
    assert "at once" in said(load(OWN + "2,A69-1303-352,R,Trap,2020-05-15\n", refused=True), "error")
