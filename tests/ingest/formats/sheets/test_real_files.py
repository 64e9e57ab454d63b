import csv
from datetime import datetime

import pytest

from tests.ingest.formats.sheets.samples import another, records, utc


@pytest.fixture
def load_files(study, load, data):
    def run(*names, into=study):
        return [load((data / "formats" / name).read_bytes(), name, into=into).report for name in names]

    return run


def test_the_glatos_workbook_agrees_with_the_networks_own_export(study, load_files, data):
    book, heard = load_files("glatos/walleye_workbook.xlsm", "glatos/walleye_detections.csv")
    assert (book["format"], book["kind"]) == ("glatos", "workbook")
    assert (study.deployments.count(), study.deployments.filter(end=None).count()) == (1039, 69)
    assert (study.fish.count(), study.tags.count(), heard["matched"]) == (543, 445, 2250)
    fish = study.fish.get(fish_id="153")
    assert (fish.release_time, fish.covariates["total_length_mm"]) == (utc(2012, 3, 20, 20), 565)
    with (data / "formats/glatos/sample_receivers.csv").open() as file:
        exported = {
            (row["station"], row["ins_serial_no"], datetime.fromisoformat(row["deploy_date_time"] + "Z"))
            for row in csv.DictReader(file)
            if row["glatos_project"] == "HECWL"
        }
    assert len(exported) > 300
    assert exported <= set(study.deployments.values_list("station__name", "receiver__serial", "start"))


def test_etn_tables(study, load_files):
    kinds = ["deployments", "animals", "tags", "receivers", "detections"]
    reports = load_files(*(f"etn/demer_{kind}.csv" for kind in kinds))
    assert [each["kind"] for each in reports] == ["deployments", "fish", "tags", "receivers", "detections"]
    assert (study.deployments.count(), study.receivers.count(), study.tags.count()) == (1060 - 10, 140, 16)
    fish = study.fish.get(fish_id="304")
    assert (fish.covariates["total_length_mm"], fish.mass_g, fish.tag.life_days) == (176, 92.3, 424)
    assert reports[-1]["matched"] == 2523


def test_two_otn_sheets_of_one_project_load_in_either_order(study, load_files):
    names = ["otn_tagging/otn_nsbs_tag_metadata.xls", "otn_tagging/nsbs_sample_tag_metadata_export.xlsx"]
    other = another(study)
    load_files(*names)
    load_files(*names[::-1], into=other)
    assert records(study)[-1] == records(other)[-1]
    assert (study.fish.count(), study.tag_codes.count()) == (137, 207)
    assert study.fish.values_list("fork_length_mm", "mass_g").get(fish_id="Katelyn") == (1310, 9000)


@pytest.mark.parametrize(
    "name, new",
    [
        ("otn_tagging/TQCS_metadata_tagging.xlsx", 327),
        ("otn_deployment/hfx_sample_deploy_metadata_export.xlsx", 424),
        ("otn_deployment/pbsm-instrument-deployment-short-form-2018.xls", 25),
        ("vemco_tag_specs/lamprey_tag_specs.xls", 4),
        ("vemco_tag_specs/order_17456.xls", 36),
    ],
)
def test_every_row_makes_a_record(load_files, name, new):
    assert load_files(name)[0]["new"] == new
