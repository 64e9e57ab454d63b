import io
import json
import zipfile
from datetime import datetime

import pytest

from apps.ingest.detections.codes import match_codes
from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file
from apps.studies.identifiers import Code, split_code
from tests.ingest.formats.exports.samples import read

FOLDERS = {
    **dict.fromkeys(["vue_detections", "vue_resaved", "vue_legacy"], "vue"),
    **{"fathom_csv": "fathom", "thelma": "thelma", "otn_detections": "otn", "glatos": "glatos", "etn": "etn"},
    **{"lotek_jsats": "lotek", "ats_jsats": "ats", "teknologic_jsats": "teknologic"},
}
COUNTS = {
    "rows": "detection_rows",
    "tags": "distinct_transmitters",
    "receivers": "distinct_receivers",
    "duplicates": "duplicate_rows",
}


def content(path):
    if path.suffix != ".zip":
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        return archive.read(next(name for name in archive.namelist() if name.endswith(".csv")))


@pytest.mark.parametrize("folder", [*FOLDERS, "../studies"])
def test_real_files_give_their_true_counts(data, folder):
    entries = [
        entry
        for entry in json.loads((data / "formats/manifest.json").read_text())
        if entry["path"].startswith(f"{folder}/") and "detection_rows" in entry.get("ground_truth", {})
    ]
    assert entries
    for entry in entries:
        path, truth = data / "formats" / entry["path"], entry["ground_truth"]
        clock = {"lotek_jsats": "-05:00", "ats_jsats": "-08:00", "teknologic_jsats": "-08:00"}.get(folder, "")
        if folder not in ("../studies", "lotek_jsats", "ats_jsats", "teknologic_jsats"):
            clock = "UTC" if folder == "vue_legacy" else "Asia/Tokyo"  # the others state their own
        report = inspect_file(io.BytesIO(content(path)), Options(file_name=path.name, clock=clock))
        assert [problem for problem in report["problems"] if problem["level"] == "error"] == [], path.name
        assert report["format"] in ([FOLDERS[folder]] if folder in FOLDERS else ["vue", "actel"])
        assert {key: report[key] for key in COUNTS} == {key: truth[name] for key, name in COUNTS.items()}
        for end in ("first", "last"):
            found, true = (
                text and datetime.fromisoformat(text) for text in (report[end], truth[f"{end}_utc"])
            )
            assert found == true, path.name
        apart = truth.get("release_rows_excluded", 0) + sum(truth.get("non_detection_rows", {}).values())
        assert sum(report.get("left_out", {}).values()) == apart


def test_thelma_and_vue_heard_six_of_the_same_tags(data):
    thelma, vue = (
        [
            Code(*row)
            for row in read(content(data / "formats" / name)).content.frame["space", "number"].unique().rows()
        ]
        for name in ("thelma/johnring2020thelma.csv", "vue_detections/reelease_johnring2020.csv")
    )
    heard = {code: key for key, code in enumerate(thelma + vue)}
    for spelling in ("A69-1303-{}", "R64K-{}", "{}"):
        matches = match_codes(
            heard, {split_code(spelling.format(code.number)): int(code.number) for code in vue}
        )
        assert sorted(matches.tags[heard[code]] for code in thelma if heard[code] in matches.tags) == [
            *(342, 345, 348, 351, 352, 366)
        ]
        assert (len(matches.tags), matches.ambiguities) == (len(vue) + 6, [])


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("vue_events/glatos_VR2W_receiverEvents_109924.csv", [0, 114]),
        ("vue_events/cmar_VR2AR_547109_latin1.csv", []),
        ("vue_events/cmar_VR2AR_547109_short.csv", []),
        ("fathom_csv/HR2-180 461356 2024-07-29 173639.csv", [0, 0.437652]),
        ("fathom_csv/cmar_VR2AR-69_555438_excel.csv", [186]),
    ],
)
def test_real_logs_give_their_clock_errors(data, name, errors):
    reading = read(content(data / "formats" / name))
    events = getattr(reading.content, "events", reading.content).frame
    assert events.filter(kind="clock")["value"].to_list() == errors
    assert {"running", "downloaded"} <= set(events["kind"])
    assert all(problem.level == "warning" for problem in reading.problems)
