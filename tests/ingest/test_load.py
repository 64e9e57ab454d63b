import json

import polars as pl
import pytest
from django.core.management import CommandError, call_command

from apps.ingest.matching import Matcher
from apps.studies.models import Study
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
    assert again[3:] == ["already", "loaded", "6", "0", "6"]


def test_utc_is_announced_and_another_zone_is_then_refused(folder, capsys):
    call_command("load", "new", folder)
    assert "read as UTC" in capsys.readouterr().err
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
