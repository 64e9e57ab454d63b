"""What a report says of the columns, rows and files that were not read."""

import io

import pytest
from django.core.files.base import ContentFile

from apps.ingest.formats import recognising
from apps.ingest.formats.options import Options
from apps.ingest.formats.text import tables
from apps.ingest.formats.values.columns import Columns
from apps.ingest.uploads.inspecting import inspect_file
from apps.ingest.uploads.loading import load_paths
from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from tests.ingest.packing import archive
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS, VUE
from tests.ingest.uploads.test_dropzone import drop, work

MOORING = "receiver,station,start,{}\n101,Weir,2020-04-20 08:00,{}\n"
ANIMALS = "animal_id,acoustic_tag_id,release_location,release_date_time,{}\n"


def inspect(text):
    return inspect_file(io.BytesIO(text if isinstance(text, bytes) else text.encode()), Options())


def send(study, text):
    upload, _ = receive(study, ContentFile(text.encode(), "file.csv"), queue=False)
    run_job(upload.job_id)
    upload.refresh_from_db()
    return upload


def test_a_report_lists_the_columns_that_were_not_read(load):
    unread = ["Transmitter Name", "Transmitter Serial", "Station Name", "Latitude", "Longitude"]
    assert load(VUE).report["unread_columns"] == inspect(VUE)["unread_columns"] == unread
    assert inspect(FISH)["unread_columns"] == []  # sex is kept, as a covariate
    both = inspect(archive({"vue.csv": VUE, "moorings.csv": MOORING.format("depth", "3")}))
    assert both["unread_columns"] == ["depth", *unread]


@pytest.mark.parametrize(
    ("text", "column", "field"),
    [
        (MOORING.format("Recovery date", "2020-06-20"), "Recovery date", "end"),
        (MOORING.format("end_time", "2020-06-20 08:00"), "end_time", "end"),
        ("station,line,Lattitude,lon\nWeir,A,55.2,-6.5\n", "Lattitude", "latitude"),
        (
            "PROJECT_ARRAY,STATION_NO,DEPLOY_DATE_TIME,INS_SERIAL_NO\nWEIR,1,2024-04-01 09:00,139001\n",
            "PROJECT_ARRAY",
            "line",
        ),
        (ANIMALS.format("TL_mm") + "1,R64K-601,Trap,2024-03-16 12:00,151\n", "TL_mm", "length1"),
    ],
)
def test_a_near_miss_is_a_question(study, load, text, column, field):
    held = send(study, text)
    [question] = held.report["questions"]
    assert held.is_held
    assert (question["code"], question["details"]["columns"]) == (
        "near_miss",
        {column: field},
    )
    assert column in [each["column"] for each in inspect(text)["problems"]]
    assert load(text, answers={"near_miss": "save"}).report["unread_columns"] == [column]


@pytest.mark.parametrize(
    "text",
    [
        MOORING.format("recovered", "yes"),
        MOORING.format("end_time", ""),
        MOORING.format("end,Recovery date", "2020-06-20 08:00,2020-06-21"),
        MOORING.format("download date", "2020-06-20"),
    ],
)
def test_other_columns_ask_nothing(study, text):
    assert send(study, text).job.status == "succeeded"


@pytest.mark.parametrize(
    ("header", "named"),
    [
        ("Recapture.date,Signal,Length_mm,Returned", None),
        ("Recapture.date,Signal,Length_mm,Weight_g", None),
        ("station,depth", None),
        ("from,too", "a reaches sheet, but it has no column to"),
        ("receiver,station,battery,voltage,checked", None),
        ("fish_id,tag,river,release_site,a,b,c,d,e", "a fish sheet, but it has no column release_time"),
        ("receiver,station,end", "a deployments sheet, but it has no column start"),
    ],
)
def test_a_refusal_names_a_format_only_when_it_is_sure(header, named):
    [problem] = inspect(f"{header}\n")["problems"]
    assert (named or "no known format") in problem["message"] and problem["options"] == ["mapping"]


@pytest.mark.parametrize("most_listed", [10_000, 25])
def test_a_warning_of_many_rows_is_one_line(monkeypatch, most_listed):
    monkeypatch.setattr(tables, "MOST_ROWS_LISTED", most_listed)
    rows = "".join(f"{n},R64K-{n},Trap,2024-03-16 12:00,30\n" for n in range(100, 200))
    [problem] = inspect(ANIMALS.format("weight") + rows)["problems"]
    assert (problem["row"], problem["column"]) == (2, "weight")
    assert "Likewise in 99 more rows: 3, 4," in problem["message"]


@pytest.fixture(params=["recognising", "reading"])
def stations_crash(request, monkeypatch):
    def crashing(real, is_stations):
        def run(first, *others, **named):
            if is_stations(first):
                raise IndexError("a reader's fault")
            return real(first, *others, **named)

        return run

    if request.param == "reading":
        monkeypatch.setattr(Columns, "number", crashing(Columns.number, lambda each: "line" in each.names))
    else:
        first_rows = crashing(recognising.first_rows, lambda text: text.startswith("station,"))
        monkeypatch.setattr(recognising, "first_rows", first_rows)


def test_a_readers_crash_spares_the_rest_of_a_drop(study, browser_as, stations_crash):
    drop(browser_as("crew"), {"bush/stations.csv": STATIONS, "bush/reaches.csv": REACHES})
    work(study)
    outcomes = dict(study.uploads.values_list("name", "job__status"))
    assert outcomes == {"stations.csv": "failed", "reaches.csv": "succeeded"}


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_readers_crash_fails_that_file_alone(study, tmp_path, stations_crash, is_zipped):
    files = {"stations.csv": STATIONS, "reaches.csv": REACHES, "deployments.csv": DEPLOYMENTS}
    folder = tmp_path / "sent"
    folder.mkdir()
    for name, data in ({"all.zip": archive(files)} if is_zipped else files).items():
        (folder / name).write_bytes(data if is_zipped else data.encode())
    [failed] = [each for each in load_paths(study, [folder]) if not each.succeeded]
    assert (study.reaches.count(), study.deployments.count()) == (2, 2)
    for report in (failed.report, inspect(archive(files) if is_zipped else STATIONS)):
        [problem] = report["problems"]
        assert problem["level"] == "error" and "IndexError" in problem["message"]
