import csv
import io
import json

import pytest
from django.core.management import CommandError, call_command

from tests.tracks.records import release, two_fish


@pytest.fixture
def run(study, capsys):
    two_fish(study)

    def histories(*arguments):
        call_command("histories", *arguments)
        return capsys.readouterr()

    return histories


def test_the_table_counts_fish_and_warnings_go_to_standard_error(run):
    out, err = run("bush")
    assert [" ".join(line.split()) for line in out.splitlines()[2:5]] == [
        "Bush A 2 1 0 0",
        "Bush B 2 not listening 2 1",
        "Bush C 2 1 0 0",
    ]
    assert "2 fish released, 0 excluded. 4 detections in the study, with 1 stray from 1 code." in out
    assert "B has no download" in err
    assert "no download" not in out


def test_json_has_the_lines_and_each_fish(run):
    result = json.loads(run("bush", "--json").out)
    assert result["lines"] == ["A", "B", "C"]
    promised = {"fish_id": "f1", "heard": ["A", "C"], "not_listening": ["B"], "flags": [], "excluded": False}
    assert result["fish"][0].items() >= promised.items()
    assert result["fish"][0]["arrivals"] == {"A": "2014-05-02T00:00:00Z", "C": "2014-05-04T00:00:00Z"}


def test_csv_has_a_row_a_fish_and_no_formula(run, study):
    release(study, "=1+1", "A69-1303-3")
    out, err = run("bush", "--csv")
    rows = [(row["fish_id"], row["ch"], row["fork_length_mm"]) for row in csv.DictReader(io.StringIO(out))]
    assert rows == [("'=1+1", "10.0", ""), ("f1", "11.1", "140"), ("f2", "10.0", "")]
    assert "1 Top, 2 A, 3 B, 4 C" in err


def test_one_river_can_be_chosen(run, study):
    release(study, "f3", "A69-1303-3", river="Bann")
    assert [each["fish_id"] for each in json.loads(run("bush", "--json", "--river", "Bann").out)["fish"]] == [
        "f3"
    ]
    with pytest.raises(CommandError, match="The rivers with fish are: Bann, Bush"):
        run("bush", "--river", "Nile")


def test_an_unknown_study_is_refused(run):
    with pytest.raises(CommandError, match='There is no study "nope"'):
        run("nope")


@pytest.mark.parametrize(
    ("form", "start"), [([], "0 fish released"), (["--json"], '{\n "lines": []'), (["--csv"], "fish_id,ch,")]
)
def test_an_empty_study_is_an_answer(study, capsys, form, start):
    call_command("histories", "bush", *form)
    assert capsys.readouterr().out.startswith(start)
