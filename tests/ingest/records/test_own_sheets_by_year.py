"""smoltweb's own sheets, where each year's lines are numbered from A1."""

from itertools import pairwise
from uuid import uuid4

import pytest

from tests.ingest.records.test_layouts import chain, deployments, numbered, river, spatial, stations, undo

KM = {"Mill": 2, "Weir": 5, "Bridge": 10, "Mouth": 15, "Sea": 22}
FIRST = ("Weir", "Bridge", "Mouth")


def year_of(year, *names, km=False):
    """By file name, in the order of the alphabet."""
    lines = [f"A{at}" for at in range(1, len(names) + 1)]
    places = [("Trap", 0), *((line, KM[name]) for line, name in zip(lines, names, strict=True))]
    rows = (f"{a},{b},{below - above if km else ''}" for (a, above), (b, below) in pairwise(places))
    return {
        "deployments.csv": deployments(year, *names),
        "reaches.csv": "from,to,km\n" + "\n".join(rows),
        "stations.csv": stations(*((name, line, KM[name]) for name, line in zip(names, lines, strict=True))),
    }


@pytest.fixture(params=["as a folder", "one by one"])
def send(request, load):
    def run(files):
        if request.param == "one by one":
            return {name: load(text, name) for name, text in files.items()}
        folder = uuid4().hex
        return {name: load(files[name], name, folder=folder) for name in reversed(files)}

    return run


@pytest.mark.parametrize(
    "names, places",
    [
        (("Mill", *FIRST), ("Trap", "Mill", "A1", "A2", "A3")),
        (("Bridge", "Mouth", "Sea"), ("Trap", "A1", "A2", "A3", "Sea")),  # its reaches are the same bytes
        (("Weir", "Mouth"), ("Trap", "A1", "A2", "A3")),
    ],
)
def test_a_renumbered_year_joins_the_river(study, send, names, places):
    send(year_of(2023, *FIRST))
    send(year_of(2024, *names))
    assert river(study) == chain(*places)
    assert set(study.places.values_list("name", flat=True)) == set(places)
    assert [study.stations.get(name=name).line.name for name in FIRST] == ["A1", "A2", "A3"]


def test_a_years_lengths_go_to_its_own_reaches(study, send):
    send(year_of(2023, *FIRST, km=True))
    send(year_of(2024, "Bridge", "Mouth", "Sea", km=True))
    assert dict(study.reaches.values_list("end__name", "km")) == {"A1": 5, "A2": 5, "A3": 5, "Sea": 7}


def test_a_third_year_may_have_the_bytes_of_the_seconds_reaches(study, send):
    for year, names in enumerate([FIRST, ("Mill", *FIRST), (*FIRST, "Sea")], 2023):
        send(year_of(year, *names))
    assert river(study) == chain("Trap", "Mill", "A1", "A2", "A3", "A4")


def test_an_earlier_years_events_stay_its_own(study, load):
    for name, text in year_of(2023, *FIRST).items():
        load(text, name)
    events = load("from,to,event,first_year\nA1,A2,removal,2020")
    load(year_of(2024, "Bridge", "Mouth")["stations.csv"])
    events.refresh_from_db()
    assert not events.undone
    assert [str(each) for each in study.reaches.filter(events__isnull=False)] == ["A1 to A2"]


def test_stations_that_come_again_in_a_folder_are_that_years(study, load):
    names = ("S1", "S2", "S3")
    for year, kms in enumerate([(5, 10, 15), (2, 5, 10), (5, 10, 15)], 2023):
        folder = str(year) * 8
        load(
            stations(*((name, f"A{name[1]}", km) for name, km in zip(names, kms, strict=True))), folder=folder
        )
        load(deployments(year, *names), folder=folder)
    assert set(study.deployments.filter(start__year=2025).values_list("station__name", flat=True)) == {*names}


def test_a_row_with_its_station_and_its_line_misspelt_is_mended(study, send):
    files = year_of(2023, *FIRST)
    send(files | {"stations.csv": files["stations.csv"].replace("Bridge,A2", "Brigde,A22")})
    mended = send(files)["stations.csv"]
    assert study.stations.get(name="Bridge").line.name == "A2"
    assert {each["name"] for each in mended.report["leftovers"]["records"]} == {"Brigde", "A22"}


def test_undone_stations_come_back_on_the_same_lines(study, load, send):
    send(year_of(2023, *FIRST))
    files = year_of(2024, "Mill", *FIRST)
    undo(send(files)["stations.csv"])
    load(files["stations.csv"])
    assert river(study) == chain("Trap", "Mill", "A1", "A2", "A3")
    assert study.stations.get(name="Mill").line.name == "Mill"


def test_a_split_goes_with_its_year_though_the_whole_reach_was_sent_again(study, load):
    first, second = year_of(2023, *FIRST), year_of(2024, "Mill", *FIRST)
    uploads = [load(files[name]) for files in (first, second) for name in ("stations.csv", "reaches.csv")]
    load(first["reaches.csv"] + "\n")
    for upload in (uploads[3], uploads[2]):
        undo(upload)
    assert river(study) == chain("Trap", "A1", "A2", "A3")
    assert not study.places.filter(name="Mill").exists()


def test_deployments_that_leave_a_station_out_are_not_taken_for_an_older_layouts(study, load):
    names = ["S1", "S2", "S3", "S4"]
    for text in (numbered(5, 10, 15), deployments(2020, *names[:3]), numbered(2, 5, 10, 15)):
        load(text)
    load(deployments(2021, *names))
    upload = load(deployments(2022, *names[:3]), overwrite=True)
    assert "which_layout" in upload.answers
    at = [set(study.deployments.filter(start__year=year).values_list("station")) for year in (2022, 2021)]
    assert at[0] < at[1]


def test_an_order_that_a_person_upheld_is_not_left_behind(study, load):
    a, b, c = ("Weir", "A", None), ("Bridge", "B", None), ("Mouth", "C", None)
    load(spatial(a, b, c, site=("Trap", "A", None)))
    upload = load(spatial(a, c, b, site=("Trap", "A", None)), answers={"layout": "study_order"})
    assert river(study) == chain("Trap", "A", "B", "C")
    assert "leftovers" not in upload.report
