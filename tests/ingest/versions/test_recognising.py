import zipfile
from io import BytesIO

import pytest
from openpyxl import Workbook

from apps.ingest.uploads.loading import load_paths
from apps.ingest.versions.likeness import are_named_alike
from apps.ingest.versions.settling import settle, unsettled
from tests.ingest.samples import DEPLOYMENTS, REACHES, STATIONS
from tests.ingest.versions.sheets import deployments, fish, ids, offered, reported

F5 = {("fish", "F5"), ("tag", "A69-1303-5")}
FIVE = range(1, 6)


@pytest.mark.parametrize("name", ["fish.csv", "fish_v2.csv", "Tagging, checked by Ann.csv"])
def test_the_extra_fish_is_listed_and_stays(load, study, name):
    load(fish(FIVE), "fish.csv")
    mended = load(fish(range(1, 5)), name, overwrite=True)
    assert reported(mended) == F5 and mended.report["leftovers"]["counts"] == {"fish": 1, "tag": 1}
    [warning] = mended.report["problems"]
    assert warning["level"] == "warning" and "fish.csv" in warning["message"] and "F5" in warning["message"]
    assert "F5" in ids(study)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (fish(range(1, 9), year=2021, tags=100), "fish.csv"),
        (fish(range(11, 15)), "fish.csv"),
        (fish(range(5, 25)), "crew_b.csv"),
        (fish(range(1, 4), length=151), "fish.csv"),
        (fish(range(1, 8), length=151), "corrections.csv"),
        (fish(range(1, 8), extra=",F"), "sexes.csv"),
        (fish(range(1, 13)), "fish.csv"),
    ],
    ids=["next year", "other fish", "other crew", "three mended", "most mended", "a column", "more fish"],
)
def test_other_sheets_of_fish_offer_nothing(load, study, text, name):
    load(fish(range(1, 11)), "fish.csv")
    assert "leftovers" not in load(text, name).report and not unsettled(study)


def test_a_version_of_one_year_leaves_the_other_alone(load):
    load(fish(FIVE, year=2019, tags=100), "fish.csv")
    load(fish(FIVE), "fish.csv")
    assert reported(load(fish(range(1, 5)), "fish.csv")) == {("fish", "F5 (2020)"), ("tag", "A69-1303-5")}


def test_what_another_file_states_is_not_offered(load):
    load(fish(range(1, 7)), "fish.csv")
    load(fish([6, 20, 21]), "crew_b.csv")
    assert reported(load(fish(range(1, 5)), "fish.csv")) == F5


def test_a_list_of_everything_does_not_replace_a_crews_sheet(load):
    load(fish([9, 10]), "crew_b.csv")
    load(fish(range(1, 11)), "fish.csv")
    assert not reported(load(fish(range(1, 10)), "fish.csv"))


def test_a_mended_id_leaves_nothing(load):
    load(fish(FIVE).replace("F5", "F55"), "fish.csv")
    assert not reported(load(fish(FIVE), "fish.csv", overwrite=True))


def test_a_third_version_takes_over_what_is_unsettled(load, undo, study):
    load(fish(range(1, 7)), "fish.csv")
    second, third = load(fish(FIVE), "fish_v2.csv"), load(fish(range(1, 5)), "fish_v3.csv")
    assert reported(third) == F5 | {("fish", "F6"), ("tag", "A69-1303-6")}
    assert unsettled(study) == [third] and not offered(second)
    undo(third)
    assert set(offered(second)) == {"fish F6", "tag A69-1303-6"}


def test_a_third_version_does_not_ask_again_about_what_was_kept(load):
    load(fish(range(1, 7)), "fish.csv")
    settle(load(fish(FIVE), "fish.csv"), None, keep=None)
    assert reported(load(fish(range(1, 5)), "fish.csv")) == F5


def test_the_mistyped_receiver_of_two(load):
    load(DEPLOYMENTS.replace("102", "120"), "deployments.csv")
    assert reported(load(DEPLOYMENTS, "moorings.csv")) == {
        ("deployment", "120 at Bay from 2020-04-20 09:00"),
        ("receiver", "120"),
    }


def test_next_years_deployments_offer_nothing(load):
    load(DEPLOYMENTS, "deployments.csv")
    assert "replaces" not in load(DEPLOYMENTS.replace("2020", "2021"), "deployments.csv").report


def test_a_sheet_of_the_next_servicing_offers_nothing(load):
    load(deployments("101,Weir,2020-04-20,", "102,Bay,2020-04-20,2020-05-10"), "deployments.csv")
    assert not reported(load(deployments("101,Weir,2020-04-20,", "102,Bay,2020-05-11,"), "deployments.csv"))


@pytest.mark.parametrize(("right", "wrong", "kind"), [("Bay", "Bya", "station"), ("A2", "AA2", "line")])
def test_the_misspelt_station_or_line(load, right, wrong, kind):
    load(STATIONS.replace(right, wrong), "stations.csv")
    assert reported(load(STATIONS, "stations.csv")) == {(kind, wrong)}


def test_a_line_misspelt_in_two_sheets_goes_once_both_are_mended(load, study):
    load(STATIONS.replace("A2", "AA2"), "stations.csv")
    load(REACHES.replace("A2", "AA2"), "reaches.csv")
    load(DEPLOYMENTS, "deployments.csv")
    assert not reported(load(STATIONS, "stations.csv"))
    mended = load(REACHES, "reaches.csv")
    assert reported(mended) == {("reach", "A1 to AA2"), ("line", "AA2")}
    settle(mended, None, remove=None)
    assert sorted(map(str, study.reaches.all())) == ["A1 to A2", "Trap to A1"]


def test_the_old_reach(load, loaded):
    load(REACHES + "Trap,A2,4\n", "reaches.csv")
    assert reported(load(REACHES + "\n", "reaches.csv")) == {("reach", "Trap to A2")}


def test_a_line_that_another_year_used_keeps_its_reaches(load, loaded):
    load(REACHES + "A2,A3,1\nA3,A4,1\n", "reaches.csv")
    assert not reported(load("from,to,km\nTrap,A2,4.5\nA2,A3,1\nA3,A4,1\n", "reaches.csv"))


def test_next_years_stations_offer_nothing(load):
    load(STATIONS + "Sea,A3,55.4,-6.7\n", "stations.csv")
    load(deployments("103,Sea,2020-04-20,2020-06-20"))
    assert not reported(load(STATIONS, "stations.csv"))
    assert not reported(load(STATIONS.replace("Bay,A2,55.3", "Pier,A4,55.5"), "stations.csv"))


def test_an_extra_station_goes_with_its_deployment(load):
    load(STATIONS + "Sea,A3,55.4,-6.7\n", "stations.csv")
    load(DEPLOYMENTS + "103,Sea,2020-04-20 10:00,\n", "deployments.csv")
    load(STATIONS, "stations.csv")
    kinds = {kind for kind, _ in reported(load(DEPLOYMENTS, "deployments.csv"))}
    assert kinds == {"deployment", "receiver", "station", "line"}


@pytest.mark.slow
@pytest.mark.parametrize("years", [(2014, 2018), (2018, 2014)])
def test_two_years_of_the_river_bush_offer_nothing(study, data, years):
    for year in years:
        loaded = load_paths(study, [data / "studies" / f"river_bush_{year}"], overwrite=True, clock="UTC")
        assert all(each.succeeded and "replaces" not in each.report for each in loaded)


@pytest.mark.slow
def test_a_mended_second_year_of_the_river_bush_offers_only_its_slip(study, data, load):
    first, second = (data / "studies" / f"river_bush_{year}" for year in (2014, 2018))
    load_paths(study, [first], clock="UTC")
    spatial = (second / "spatial.csv").read_text()
    extra = spatial.splitlines()[1].split(",")
    load(spatial + ",".join(['"Oops"', "55.01", "-6.01", *extra[3:]]) + "\n", "spatial.csv", overwrite=True)
    assert reported(load(spatial, "spatial.csv", overwrite=True)) == {("station", "Oops")}


def workbook(**sheets):
    book, file = Workbook(), BytesIO()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(file)
    return file.getvalue()


def test_a_workbook_is_replaced_sheet_by_sheet(load):
    load(workbook(fish=fish(FIVE), stations=STATIONS, reaches=REACHES + "Trap,A2,4\n"), "study.xlsx")
    mended = load(fish(range(1, 5)), "fish.csv")
    assert reported(mended) == F5
    settle(mended, None, remove=None)
    again = load(workbook(fish=fish(range(1, 5)), reaches=REACHES), "study.xlsx")
    assert reported(again) == {("reach", "Trap to A2")}


def test_a_zip_warns_until_its_member_is_settled(load, study):
    def zipped(text):
        file = BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("field/fish.csv", text)
            archive.writestr("field/stations.csv", STATIONS)
        return file.getvalue()

    load(zipped(fish(FIVE)), "field.zip")
    archive = load(zipped(fish(range(1, 5))), "field.zip")
    [member] = unsettled(study)
    assert reported(member) == F5 and any("F5" in each["message"] for each in archive.report["problems"])
    settle(member, None, remove=None)
    archive.refresh_from_db()
    assert not any("F5" in each["message"] for each in archive.report["problems"])


def test_a_mapped_table(load):
    mapping = {"kind": "stations", "fields": {"station": {"column": "Spot"}, "line": {"column": "Gate"}}}
    load("Spot,Gate\nWeir,A1\nBay,A2\nOops,A2\n", "spots.csv", mapping=mapping)
    assert reported(load("Spot,Gate\nWeir,A1\nBay,A2\n", "spots.csv", mapping=mapping)) == {
        ("station", "Oops")
    }


def test_a_later_download_of_a_gauge_offers_nothing(load):
    def flow(days):
        return "date,discharge\n" + "".join(f"2020-05-{day:02},{day}\n" for day in days)

    load(flow(range(1, 11)), "flow.csv")
    assert not reported(load(flow(range(3, 13)), "flow.csv"))


def test_a_missing_file_does_not_stop_the_load(load):
    load(fish(FIVE), "fish.csv")
    other = load(STATIONS, "stations.csv")
    other.file.storage.delete(other.file.name)
    [warning] = load(fish(range(1, 5)), "fish.csv").report["problems"]
    assert "cannot be listed" in warning["message"] and "stations.csv" in warning["message"]


@pytest.mark.parametrize(
    "name", ["Fish_v2.xlsx", "fish (1).csv", "a/Copy of fish.csv", "fish_2020_final.csv"]
)
def test_names_of_versions(name):
    assert are_named_alike("fish.csv", name) and not are_named_alike("fish_crew_b.csv", name)
    assert not are_named_alike("fish_1.csv", "fish_2.csv")
