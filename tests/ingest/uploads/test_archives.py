import gzip
import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.ingest.formats import archives
from apps.ingest.formats.options import Options
from apps.ingest.models import Detection
from apps.ingest.uploads.inspecting import inspect_file
from tests.ingest.packing import archive
from tests.ingest.samples import DEPLOYMENTS, FISH, REACHES, STATIONS, VUE

STUDY = {
    "2020/a.zip": archive({"vue.csv.gz": gzip.compress(VUE.encode(), mtime=0)}),
    "2020\\fish.csv": FISH,
    "../../reaches.csv": REACHES,
    "stations.txt": STATIONS,
    "deployments.csv": DEPLOYMENTS,
    "README.txt": "These are the files of 2020.",
    "log.vrl": b"VRLF\0\0\1",
    "budget.csv": "item,cost\nrope,3\n",
    "__MACOSX/._fish.csv": b"\0\5\x16",
}


def inspect(content):
    return inspect_file(io.BytesIO(content), Options())


def test_each_file_of_an_archive_is_an_upload_of_its_own(study, load):
    upload = load(archive(STUDY), "study.zip")
    assert (upload.report["matched"], Detection.objects.count(), study.fish.count()) == (2, 5, 2)
    assert {each.name: each.job.status for each in upload.members.all()} == {
        **dict.fromkeys(["2020/a.zip/vue.csv.gz", "2020/fish.csv", "reaches.csv"], "succeeded"),
        **dict.fromkeys(["stations.txt", "deployments.csv"], "succeeded"),
        "budget.csv": "failed",  # kept, so that its columns can be matched
    }
    warnings = {each["part"]: each["message"] for each in upload.report["problems"]}
    assert warnings.keys() == {"README.txt", "log.vrl", "budget.csv"}
    assert "binary log" in warnings["log.vrl"]
    assert load(archive(STUDY), "again.zip") == upload


def test_an_archive_puts_back_a_replaced_sheet_only_with_overwrite(study, load):
    first = load(archive({"fish.csv": FISH}), "a.zip")
    load(FISH.replace("150", "151"))
    for overwrite, length in [(False, 151), (True, 150)]:
        assert load(archive({"fish.csv": FISH}), "a.zip", overwrite=overwrite) == first
        assert study.fish.get(fish_id="F1").fork_length_mm == length


@pytest.mark.parametrize("fish", [FISH.replace("150", "long"), FISH.replace("fish_id", "name")])
def test_a_bad_file_fails_the_archive_and_the_others_load(study, load, fish):
    upload = load(archive({"fish.csv": fish, "stations.csv": STATIONS}), "a.zip", refused=True)
    assert "a.zip, fish.csv, row" in upload.job.error and "no error were loaded" in upload.job.error
    assert (study.fish.count(), study.stations.count()) == (0, 2)


def test_an_archive_of_one_table_is_inspected_as_that_table():
    report, plain = inspect(archive({"a.csv": VUE, "about.txt": "Some words."})), inspect(VUE.encode())
    assert all(report[key] == plain[key] for key in plain if key != "problems")


def test_zipped_extracts_give_the_counts_of_the_manifest(data):
    entries = json.loads((data / "formats/manifest.json").read_text())
    zipped = [entry for entry in entries if entry["path"].endswith(".zip")]
    assert len(zipped) == 3
    for entry in zipped:
        report, truth = inspect((data / "formats" / entry["path"]).read_bytes()), entry["ground_truth"]
        assert [report[key] for key in ("rows", "tags", "receivers", "duplicates", "first")] == [
            truth[key]
            for key in (
                *("detection_rows", "distinct_transmitters", "distinct_receivers"),
                *("duplicate_rows", "first_utc"),
            )
        ]


def nested(depth):
    return archive({"a.zip": nested(depth - 1)}) if depth else FISH


def with_password(packed):
    at = packed.index(b"PK\x01\x02") + 8
    return packed[:at] + b"\x01" + packed[at + 1 :]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (archive({"a.zip": archive({"a.zip": nested(2)})}), "over 3 deep"),
        (archive({f"{n}.csv": "" for n in range(21)}), "over 20 files"),
        (archive({"a.csv": "0" * 60_000, "b.zip": archive({"a.csv": "0" * 60_000})}), "over 100,000 bytes"),
        (with_password(archive({"a.csv": FISH})), "has a password"),
        (archive({"a.csv": FISH})[:-9], "damaged"),
        (archive({"README.txt": "Words."}), "holds no file"),
        (archive({"a.csv": "a,b\n1,2\n"}), "no known format"),
    ],
    ids=["deep", "many", "large", "password", "cut", "words", "unknown"],
)
def test_an_archive_that_cannot_be_used_says_why(monkeypatch, content, reason):
    monkeypatch.setattr(archives, "MOST_FILES", 20)
    monkeypatch.setattr(archives, "LARGEST_UNPACKED_ARCHIVE", 100_000)
    [error] = [each for each in inspect(content)["problems"] if each["level"] == "error"]
    assert reason in error["message"]


@given(st.lists(st.tuples(st.integers(0, 10_000), st.integers(0, 255)), min_size=1, max_size=6))
def test_a_damaged_archive_gives_rows_or_a_refusal(damage):
    packed = bytearray(archive({"r.csv": REACHES, "b.zip": archive({"s.csv": STATIONS})}))
    for at, byte in damage:
        packed[at % len(packed)] = byte
    report = inspect(bytes(packed))
    assert report["rows"] or any(each["level"] == "error" for each in report["problems"])


def test_a_document_in_an_archive_is_passed_over(load):
    files = {"r.csv": REACHES, "plan.docx": archive({"word/document.xml": "<a/>"})}
    [problem] = load(archive(files), "a.zip").report["problems"]
    assert (problem["level"], problem["part"]) == ("warning", "plan.docx")


def test_an_archive_that_packs_too_well_is_not_unpacked(monkeypatch):
    monkeypatch.setattr(archives.limits, "ANY_PACKING_UP_TO", 100_000)
    bomb = archive({"a.csv": "0" * 1_000_000})
    for content in (bomb, archive({"a.zip": bomb})):
        assert "250 times its size" in inspect(content)["problems"][0]["message"]
