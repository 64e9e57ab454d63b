import json

import polars as pl
import pytest
from django.core.management import CommandError, call_command

from apps.ingest.detections.matching import Matcher
from apps.studies.models import Study
from tests.ingest.packing import archive
from tests.ingest.samples import STUDY

pytestmark = pytest.mark.django_db


@pytest.fixture
def folder(tmp_path):
    for name, text in STUDY.items():
        (tmp_path / f"{name}.csv").write_text(text)
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    return tmp_path


def test_a_folder_makes_a_study_and_a_second_load_adds_nothing(folder, capsys):
    for new in [13, 0]:
        call_command("load", "new", folder, "--timezone", "Europe/London", "--json")
        files = json.loads(capsys.readouterr().out)["files"]
        assert sum(file["report"]["new"] for file in files) == new
    study = Study.objects.get()
    assert (study.timezone, study.uploads.count()) == ("Europe/London", 5)


def test_a_second_load_does_not_repeat_strays_that_have_since_found_their_fish(folder, capsys):
    call_command("load", "new", folder / "vue.csv", "--timezone", "Europe/London")
    call_command("load", "new", folder)
    first, again = (line.split() for line in capsys.readouterr().out.splitlines() if line.startswith("vue"))
    assert first[-2:] == ["0", "5"]
    assert again[3:] == ["already", "loaded", "6", "0", "6", "2", "1"]


def test_a_second_load_of_an_archive_counts_each_file_afresh(folder, capsys):
    (packed := folder / ".heard.zip").write_bytes(archive({"vue.csv": STUDY["vue"], "f.csv": STUDY["fish"]}))
    for paths in ([packed], [folder], [packed]):
        call_command("load", "new", *paths, "--timezone", "Europe/London", "--json")
        report = json.loads(capsys.readouterr().out)["files"][0]["report"]
    assert (report["new"], report["matched"], report["unmatched"]["outside_deployment"]) == (0, 2, 1)
    assert [(part["new"], part.get("matched")) for part in report["parts"]] == [(0, None), (0, 2)]


def test_notes_results_and_exported_logs_in_a_folder_are_passed_over(folder, capsys):
    (folder / "expected").mkdir()
    others = {
        "README.md": b"# Notes\n\nThe files of 2020.\n",
        "expected/counts.csv": b"Signal,Status\n1,Lost\n",
        "plan.docx": archive({"word/document.xml": "<a/>"}),
        "vue.vrl": b"VRLF\0\x01",
    }
    for name, content in others.items():
        (folder / name).write_bytes(content)
    call_command("load", "new", folder, "--timezone=UTC")
    said = capsys.readouterr().err
    assert all(f"{name} was passed over" in said for name in others)
    assert Study.objects.get().uploads.count() == 5
    with pytest.raises(CommandError, match=r"Nothing was saved from README\.md"):
        call_command("load", "new", folder, folder / "README.md")


@pytest.mark.parametrize("name", ["mine.csv", "detections/mine.csv", "reaches.txt", "lone.vrl"])
def test_what_was_meant_to_be_loaded_is_not_passed_over(folder, name):
    (folder / "detections").mkdir()
    (folder / name).write_bytes(b"VRLF\0\x01" if name.endswith("vrl") else b"a,b\n1,2\n")
    with pytest.raises(CommandError, match="The other files were loaded"):
        call_command("load", "new", folder)


def test_each_option_reaches_the_file_of_a_folder_that_needs_it(folder, tmp_path_factory, capsys):
    (folder / "a.inp").write_text("101 1 2;\n110 2 1;\n")
    (folder / "a lotek.csv").write_text("Time,Fraction,Decimal ID,Hexadecimal ID\n43953.5,0.5,586,24A\n")
    (folder / "a table.csv").write_text("when,where,who\n2020-05-02 01:00:01,101,A69-1303-1\n")
    mapping = tmp_path_factory.mktemp("mapping") / "mine.json"
    columns = {"time": "when", "receiver": "where", "tag": "who"}
    mapping.write_text(
        json.dumps({"kind": "detections", "fields": {key: {"column": name} for key, name in columns.items()}})
    )
    options = ["--groups=M,F", "--receiver=77", "--clock=UTC-04:00", f"--mapping={mapping}", "--json"]
    call_command("load", "new", folder, "--timezone=UTC", *options)
    reports = {
        each["report"]["format"]: each["report"] for each in json.loads(capsys.readouterr().out)["files"]
    }
    assert reports["mark"]["animals_per_group"] == [3, 3]
    assert [reports[name]["first"] for name in ("lotek", "mapped", "vue")] == [
        *("2020-05-02T16:00:00.500Z", "2020-05-02T05:00:01Z", "2020-05-01T10:59:59Z")
    ]
    assert reports["mapped"]["matched"] == 1


def test_a_zone_is_asked_for_and_another_is_then_refused(folder, capsys):
    with pytest.raises(CommandError, match=r"Nothing was saved from fish\.csv, deployments\.csv"):
        call_command("load", "new", folder)
    assert "(--timezone)" in capsys.readouterr().err
    call_command("load", "new", folder, "--timezone=UTC")
    with pytest.raises(CommandError, match="is in UTC, not Europe/London"):
        call_command("load", "new", folder, "--timezone", "Europe/London")


def test_it_goes_on_past_a_refused_file_which_does_not_fix_the_zone(folder, capsys):
    (folder / "bad.txt").write_text("from,to\nA,A\n")
    with pytest.raises(CommandError, match=r"Nothing was saved from bad\.txt"):
        call_command("load", "new", folder / "bad.txt", folder / "vue.csv")
    assert "bad.txt, row 2" in capsys.readouterr().err
    assert Study.objects.get().receivers.count() == 2
    call_command("load", "new", folder / "fish.csv", "--timezone", "Europe/London")
    assert Study.objects.get().fish.first().release_time.hour == 11


@pytest.mark.parametrize(
    "arguments", [["a b"], ["new", "--timezone=Mars"], ["new", "--clock=Mars"], ["new", "none"]]
)
def test_a_slip_leaves_no_study(folder, arguments):
    with pytest.raises(CommandError):
        call_command("load", arguments[0], folder, *arguments[1:])
    assert not Study.objects.exists()


@pytest.mark.parametrize(
    ("year", "stored", "of_tags", "heard"),
    [
        (2014, 27_948, 27_936, {"A1": 10, "A2": 32, "A3": 31, "A4": 28}),
        (2018, 98_368, 21_802, {"A1": 22, "A3": 34, "A4": 30, "A5": 24, "A6": 7}),
    ],
)
def test_the_river_bush(data, year, stored, of_tags, heard):
    call_command("load", "bush", data / f"studies/river_bush_{year}", "--timezone", "Europe/London")
    study = Study.objects.get()
    matcher = Matcher(study)
    found = pl.concat(matcher.batches(matcher.heard.values()))
    assert (len(found), found["tag"].count()) == (stored, of_tags)
    fish = found.filter(pl.col("reason").is_null()).group_by("line").agg(pl.col("fish").n_unique())
    assert {study.places.get(pk=line).name: count for line, count in fish.rows()} == heard
