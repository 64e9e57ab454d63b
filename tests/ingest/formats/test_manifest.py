"""Every real file is read with no option but its clock, or is refused with the true reason."""

import json
from datetime import datetime

import pytest

from apps.ingest.formats.contents import kind_of
from apps.ingest.formats.options import Options
from apps.ingest.uploads.inspecting import inspect_file

COUNTS = {
    "rows": "detection_rows",
    "tags": "distinct_transmitters",
    "receivers": "distinct_receivers",
    "duplicates": "duplicate_rows",
}
REFUSALS = {
    "innovasea_binary/": "binary log",
    "actel/spatial_txt/": "reaches sheet",
    "actel/horseshoe_crab/spatial.txt": "reaches sheet",
    "field_sheets/": "Match them to ours",  # which mappings/test_field_sheets.py does
}
# Workbooks are slow to open, and sheets/test_real_files.py loads these.
LOADED_ELSEWHERE = (
    *("walleye_workbook.xlsm", "otn_nsbs_", "nsbs_sample_", "TQCS_", "hfx_", "pbsm-"),
    *("lamprey_", "order_17456"),
)


@pytest.mark.slow
def test_each_file_gives_its_counts_or_its_reason(data):
    entries = json.loads((data / "formats/manifest.json").read_text())
    inputs = [entry for entry in entries if "/expected/" not in entry["path"]]
    assert len(inputs) > 70
    for entry in inputs:
        path = data / "formats" / entry["path"]
        is_local = "jsats/" in entry["path"]
        options = Options(
            file_name=path.name, clock="UTC" if is_local or "vue_legacy/" in entry["path"] else ""
        )
        with path.open("rb") as file:
            if path.name.startswith(LOADED_ELSEWHERE):
                assert kind_of(file, options) == "workbook", path
            else:
                check(entry, inspect_file(file, options), is_local)


def check(entry, report, is_local):
    name = entry["path"]
    errors = [problem["message"] for problem in report["problems"] if problem["level"] == "error"]
    if reason := next((words for start, words in REFUSALS.items() if name.startswith(start)), None):
        assert len(errors) == 1 and reason.lower() in errors[0].lower(), name
        return
    assert errors == [], name
    if truth := entry.get("ground_truth"):
        assert {key: report[key] for key in COUNTS} == {key: truth[n] for key, n in COUNTS.items()}, name
        for end in ("first", "last"):
            true = truth[f"{end}_as_written" if is_local else f"{end}_utc"]
            assert moment(report[end]) == moment(true), name
    elif truth := entry.get("inp_truth"):
        found = report["rows"], [report["occasions"]], report["symbols"]
        assert found == (truth["records"], truth["history_length"], truth["symbols"]), name
        sums, groups = report.get("column_sums") or report["animals_per_group"], truth["animals_per_group"]
        assert sums[: len(groups)] == groups, name
    else:
        assert report["rows"], name


def moment(text):
    return text and datetime.fromisoformat(text.removesuffix("Z"))
