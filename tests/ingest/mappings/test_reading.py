import io
from datetime import UTC, date, datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from apps.ingest.formats.files import read_file
from apps.ingest.formats.mapping.reader import mapped_format
from apps.ingest.formats.mapping.rules import LAYOUTS, check_mapping, fields_of, settings_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import errors
from apps.ingest.formats.readers import Format
from apps.ingest.formats.text import splitting
from apps.ingest.uploads.inspecting import inspect_file
from smoltweb.common.errors import Refusal
from tests.ingest.mappings.samples import DETECTIONS, FISH, PINGS, TAGGING, mapping, problems
from tests.ingest.packing import workbook
from tests.ingest.samples import STUDY

RELEASE = {"river": "Bush", "release_site": "Trap"}


def read(text, how, **options):
    return read_file(text.encode(), Options("Europe/London", mapping=how, **options))


def one_fish(text, **fields):
    fixed = {"fish_id": "a", "tag": "1", "release_time": "2018-04-25 12:00", **RELEASE}
    return read(text, mapping("fish", {name: v for name, v in fixed.items() if name not in fields}, **fields))


def test_a_crews_sheet_becomes_fish_and_the_report_says_what_was_cut_and_left_out(study, load):
    upload = load(TAGGING, mapping=FISH)
    assert [
        (
            f.fish_id,
            [str(c) for c in f.tag.codes.all()],
            f.release_time,
            f.fork_length_mm,
            f.mass_g,
            f.covariates,
        )
        for f in study.fish.order_by("fish_id")
    ] == [
        ("101", ["A69-1303-101"], datetime(2018, 4, 25, 11, 30, tzinfo=UTC), 143, 31, {"Surgeon": "AB"}),
        ("102", ["A69-1303-102"], datetime(2018, 4, 25, 11, 45, tzinfo=UTC), 150, 34.5, {"Surgeon": "CD"}),
    ]
    assert problems(upload, "warning") == [
        (4, "Code", 'What follows the "_" was cut off, as the mapping says.'),
        (5, "Fate", 'This row was left out, as the mapping says of rows where this is "died".'),
    ]


def test_problems_name_the_files_own_rows_and_columns(load):
    upload = load(TAGGING.replace("14.3", "long").replace("12:45", "noon"), mapping=FISH, refused=True)
    assert [each[:2] for each in problems(upload)] == [(3, "Len (cm)"), (4, "Hour")]


def test_a_file_that_the_mapping_does_not_fit_is_recognised_as_usual(load):
    assert load(STUDY["fish"], mapping=FISH).report["format"] == "smoltweb"


def test_detections_give_the_same_in_pieces_as_whole(monkeypatch):
    assert isinstance(mapped_format(DETECTIONS), Format)
    text = PINGS + PINGS.partition("\n")[2] * 5
    whole = read(text, DETECTIONS, clock="UTC-04:00")
    monkeypatch.setattr(splitting, "CELLS_AT_ONCE", 10)
    pieces = read(text, DETECTIONS, clock="UTC-04:00")
    start = int(datetime(2018, 4, 26, 14, tzinfo=UTC).timestamp()) * 10**6
    expected = [
        ("JSATS", "024A", "1500042", start + 1_500_000),
        ("JSATS", "BAD5", "1500042", start + 7_000_000),
    ]
    for reading in (whole, pieces):
        assert [row[:4] for row in reading.content.frame.rows()] == expected * 6
        assert (reading.rows, reading.content.left_out) == (12, {"by the mapping": 6})
        assert [(each.row, each.message[:7]) for each in reading.problems] == [(4, "6 rows,")]


def test_detections_need_a_clock_and_every_time_of_day():
    assert "state no zone" in errors(read(PINGS, DETECTIONS).problems)[0].message
    [problem] = errors(read(PINGS.replace("10:00:07", ""), DETECTIONS, clock="UTC").problems)
    assert (problem.row, problem.column) == (3, "Hour")


@pytest.mark.parametrize(
    ("text", "hour"),
    [
        ("Day,Hour\n43215,13:05", 12),
        ("Day,Hour\n20180425,1:05 PM", 12),
        ("Day,Hour\n2018-04-25 00:00:00,1899-12-31 13:05:00", 12),
        ("Day,Hour\n25-Apr-18,13:05:00-04:00", 17),
        ("Day (UTC),Hour\n2018-04-25,13:05", 13),
        ("Day,Hour (UTC-02:00)\n2018-04-25,13:05", 15),
    ],
)
def test_a_date_and_a_time_of_day_are_joined_in_their_zone(text, hour):
    day, clock = text.partition("\n")[0].split(",")
    [row] = one_fish(text, release_time={"column": day, "time_column": clock}).content.fish
    assert row.values["release_time"] == datetime(2018, 4, 25, hour, 5, tzinfo=UTC)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ("2018-04-25,00-Jan-00", "spreadsheet has destroyed"),
        ("2018-04-25,14:24.0", "spreadsheet has destroyed"),
        ("2018-04-25,1305", "not a time of day"),
        ("2018-04-25,25:00", "no such time"),
        ("2018-04-25 09:00,13:05", "its own time of day"),
        (",13:05", "has no date"),
    ],
)
def test_a_time_that_cannot_be_joined_is_refused(cells, reason):
    reading = one_fish(f"Day,Hour\n{cells}", recovered_time={"column": "Day", "time_column": "Hour"})
    [problem] = errors(reading.problems)
    assert problem.row == 2 and reason in problem.message


@pytest.mark.parametrize(
    ("cell", "said", "read_as"),
    [
        ("3E78", {"space": "JSATS"}, "JSATS-3E78"),
        ("12 | 13", {"space": "A69-1303-"}, "A69-1303-12|A69-1303-13"),
        ("A69-1303-12", {"space": "a69-1303"}, "A69-1303-12"),
        ("586.0", {"jsats_decimal": True}, "JSATS-024A"),
        ("3.00E+78", {"space": "JSATS"}, None),
        ("A69-9001-12", {"space": "A69-1303"}, None),
        ("BAD5", {"jsats_decimal": True}, None),
        ("65536", {"jsats_decimal": True}, None),
        ("_dead", {"cut_at": "_"}, None),
    ],
)
def test_a_tag_takes_its_code_space_or_is_refused(cell, said, read_as):
    reading = one_fish(f"ID,Other\n{cell},x", tag={"column": "ID", **said})
    assert [row.values["tag"] for row in reading.content.fish] == [read_as] * bool(read_as)
    assert {(each.row, each.column) for each in errors(reading.problems)} == (
        set() if read_as else {(2, "ID")}
    )


@pytest.mark.parametrize(("column", "is_warned_of"), [("FL (cm)", True), ("LengthCm", True), ("FL", False)])
def test_a_unit_that_the_columns_name_contradicts_is_warned_of(column, is_warned_of):
    reading = one_fish(f"{column},Other\n14.3,x", fork_length_mm=column)
    assert ["its name says cm" in each.message for each in reading.problems] == [True] * is_warned_of


def test_a_number_is_judged_by_the_columns_that_are_not_matched_too():
    reading = one_fish("Mass;Depth\n1.183;2,5", mass_g="Mass")
    assert "decimals or thousands" in errors(reading.problems)[0].message


@pytest.mark.parametrize("kind", ["fish", "detections"])
@pytest.mark.parametrize(("column", "tag"), [("ID", "1"), ("2nd ID", "2"), ("4th column", "3"), ("#", "4")])
def test_columns_that_repeat_a_name_or_have_none_can_each_be_chosen(kind, column, tag):
    text = "When,ID,ID,,#\n2018-04-25 10:00:01Z,1,2,3,4\nWhen,ID,ID,,#\n"
    if kind == "fish":
        reading = one_fish(text, tag=column)
        assert [row.values["tag"] for row in reading.content.fish] == [tag]
    else:
        reading = read(text, mapping(kind, {"receiver": "9"}, time="When", tag=column))
        assert reading.content.frame["number"].to_list() == [tag]
    assert [(each.level, each.column) for each in reading.problems] == [("warning", "ID")] * (column == "ID")


def test_a_column_is_not_swapped_for_its_namesake_in_utc():
    text = "time,time_utc,tag\n2018-04-25 10:00:01,2018-04-25 03:00:01,1\n"
    frame = read(
        text, mapping("detections", {"receiver": "9"}, time="time", tag="tag"), clock="UTC"
    ).content.frame
    assert frame["time_us"][0] == datetime(2018, 4, 25, 10, 0, 1, tzinfo=UTC).timestamp() * 10**6


def test_deployments_bring_their_stations_lines_and_positions(study, load):
    text = """Site,Gate,N,E,SN,In,Out
    Weir,A1,55.2,-6.5,1,2018-04-01 10:00,2018-05-01 10:00
    Weir,A1,55.3,-6.5,2,2018-05-01 10:00,
    Pier,A2,,,3,2018-04-01 10:00,"""
    columns = {"station": "Site", "line": "Gate", "latitude": "N", "longitude": "E"}
    how = mapping("deployments", receiver="SN", start="In", end="Out", **columns)
    upload = load(text, mapping=how)
    stations = study.stations.order_by("name").values_list("name", "line__name", "latitude")
    assert list(stations) == [("Pier", "A2", None), ("Weir", "A1", 55.2)]
    assert (study.deployments.count(), upload.report["new"], upload.report["duplicates"]) == (3, 3, 0)
    assert problems(upload, "warning") == [(3, None, '"Weir" has another position in row 2, which is kept.')]
    assert problems(load(text.replace("A1,55.3", "A2,55.3"), mapping=how, refused=True))[0][0] == 3


def test_reaches_keep_only_the_chosen_covariates(study, load):
    how = mapping("reaches", **{"from": "Up", "to": "Down", "km": "Dist"}) | {"covariates": ["Weirs"]}
    load("Up,Down,Dist,Weirs,Who\nTrap,A1,2.5,3,me\n", mapping=how)
    assert list(study.reaches.values_list("km", "covariates")) == [(2.5, {"Weirs": 3})]


def test_only_the_named_worksheet_is_mapped(study, load):
    def sheet(code):
        return [["Code", "Day", "Hour"], [code, date(2018, 4, 25), time(12, 30)]]

    how = mapping("fish", RELEASE, fish_id="Code", tag="Code", release_time=FISH["fields"]["release_time"])
    load(workbook(Draft=sheet(1), Final=sheet(2)), mapping=how | {"worksheet": "Final"})
    released = datetime(2018, 4, 25, 11, 30, tzinfo=UTC)
    assert [(each.fish_id, each.release_time) for each in study.fish.all()] == [("2", released)]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"kind": "eels"}, 'needs a "kind"'),
        ({"feilds": {}}, "no key 'feilds'"),
        ({"fields": {"tag": {"column": "ID"}}}, "a fixed value for: time, receiver"),
        ({"fields": {"tag": "ID"}}, "The field tag must be a JSON object"),
        ({"fields": {"tag": {"column": "ID", "value": "1"}}}, 'either a "column" or'),
        ({"fields": {"tag": {"column": "ID", "unit": "cm"}}}, "no key 'unit'"),
        ({"fields": {"tag": {"column": "ID", "space": "A", "jsats_decimal": True}}}, "in one way"),
        ({"fields": {"tag": {"column": "a\0"}}}, "one line"),
        ({"covariates": ["Note"]}, "Only fish and reaches"),
        ({"leave_out": [{"column": "Note"}]}, 'and an "is"'),
        ({"leave_out_rows": [True]}, "whole numbers"),
    ],
)
def test_a_faulty_mapping_is_refused_with_its_fault(change, reason):
    with pytest.raises(Refusal, match=reason):
        check_mapping(DETECTIONS | change)


ODD_TABLE = TAGGING + ",,,,,,,x\n_,|,43215,#####,1e400,-1,é,\n7|8,,00-Jan-00,24:00,,,,,spill\n"
COLUMNS = st.sampled_from(TAGGING.splitlines()[1].split(","))
WORDS = st.sampled_from(["_", "1", "cm", "2018-04-25 10:00", "{count}", "^.*$", "*", "-", "|"]) | st.text(
    min_size=1
)
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | COLUMNS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS | st.just("column"), inner, max_size=3),
    max_leaves=5,
)


@st.composite
def near_mappings(draw):
    """Random JSON hardly ever gets past the first check, so most are whole, or have one part replaced."""
    kind, fields = draw(st.sampled_from(list(LAYOUTS))), {}
    for field in fields_of(kind):
        if field in (*LAYOUTS[kind].required, "line") or draw(st.booleans()):
            key = draw(st.sampled_from(["column", "column", "value", *settings_of(field)]))
            units = st.just("kg" if field == "mass_g" else "m")
            values = {"unit": units, "jsats_decimal": st.booleans()}.get(
                key, COLUMNS if "column" in key else WORDS
            )
            fields[field] = ({} if key == "value" else {"column": draw(COLUMNS)}) | {key: draw(values)}
    whole = {
        "kind": kind,
        "fields": fields,
        "covariates": draw(st.lists(COLUMNS, max_size=2 * (kind in ("fish", "reaches")))),
        "leave_out": draw(
            st.lists(st.fixed_dictionaries({"column": COLUMNS, "is": st.just("") | WORDS}), max_size=2)
        ),
        "leave_out_rows": draw(st.lists(st.integers(1, 9), max_size=6)),
    }
    if not draw(st.integers(0, 3)):
        return whole
    part = draw(st.sampled_from([whole, fields, *fields.values()]))
    part[draw(st.sampled_from(list(part)))] = draw(WORDS | COLUMNS | ANY_JSON)
    return whole


@settings(max_examples=120)
@given(near_mappings() | ANY_JSON, st.sampled_from([ODD_TABLE, ODD_TABLE, TAGGING, TAGGING.splitlines()[1]]))
def test_any_json_as_a_mapping_gives_a_reading_or_a_refusal(value, text):
    try:
        checked = check_mapping(value)
    except Refusal as refusal:
        assert str(refusal).endswith(".")
        return
    assert check_mapping(checked) == checked
    report = inspect_file(io.BytesIO(text.encode()), Options(clock="UTC", mapping=checked))
    assert report["format"] == "mapped" or report["problems"][0]["level"] == "error"
