import json
import re

import pytest
from django.core.management import call_command

from apps.ingest.uploads.loading import load_paths
from apps.studies.models import Study
from tests.system.studies import MADE_UP


@pytest.fixture
def two_studies(study, tmp_path):
    folder = tmp_path / "field"
    folder.mkdir()
    for name, text in MADE_UP.items():
        (folder / name).write_text(text)
    assert all(each.succeeded for each in load_paths(study, [folder]))
    Study.objects.create(slug="007", name="1e3", simulated=True)


def test_an_empty_site_says_how_to_make_a_study(db, capsys):
    call_command("studies")
    printed = capsys.readouterr()
    assert printed.out == "" and "`smoltweb load`" in printed.err

    call_command("studies", "--json")
    assert json.loads(capsys.readouterr().out) == []


def test_the_table_counts_each_studys_own_and_keeps_names_as_text(two_studies, capsys):
    call_command("studies")

    _, _, *rows = (re.split(r"  +", line) for line in capsys.readouterr().out.splitlines())
    assert rows == [
        ["007", "1e3", "yes", "UTC", "0", "0", "0", "0"],
        ["bush", "River Bush", "no", "Europe/London", "100", "3", str(len(MADE_UP)), "0"],
    ]


def test_json_has_the_same_under_keys(two_studies, capsys):
    call_command("studies", "--json")

    assert json.loads(capsys.readouterr().out)[1] == {
        "slug": "bush",
        "name": "River Bush",
        "timezone": "Europe/London",
        "simulated": False,
        "fish": 100,
        "lines": 3,
        "uploads": len(MADE_UP),
        "fits": 0,
    }
