import json

import pytest
from django.core.management import CommandError, call_command

from tests.ingest.samples import FISH, VUE

# No test here may touch the database: none asks for it.


def test_it_prints_json_or_a_table(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(VUE)
    call_command("inspect", path, "--json")
    assert json.loads(capsys.readouterr().out)["rows"] == 6
    call_command("inspect", path)
    assert "2020-05-01T10:59:59Z" in capsys.readouterr().out


def test_a_bad_sheet_is_a_refusal_with_its_rows(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text(FISH.replace("150", "-150"))
    with pytest.raises(CommandError, match="cannot be loaded"):
        call_command("inspect", path, "--json")
    printed = capsys.readouterr()
    assert json.loads(printed.out)["problems"][0]["row"] == 2
    assert 'a.csv, row 2, column fork_length_mm, "-150"' in printed.err


def test_a_missing_file_or_unknown_clock_is_a_refusal(tmp_path):
    with pytest.raises(CommandError, match="cannot be read"):
        call_command("inspect", tmp_path / "none.csv")
    with pytest.raises(CommandError, match="not a time zone"):
        call_command("inspect", tmp_path, "--clock", "Mars")


def test_it_takes_an_encoding(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_bytes(FISH.replace("Bush", "Wisła").encode("cp1250"))
    call_command("inspect", path, "--json", "--timezone=UTC", "--encoding", "cp1250")
    assert json.loads(capsys.readouterr().out)["problems"] == []
    with pytest.raises(CommandError, match="is not an encoding"):
        call_command("inspect", path, "--encoding", "polish")
