import json

import pytest
from django.core.management import CommandError, call_command

from apps.studies.models import SilentLine
from apps.survival import engine
from apps.survival.season.choosing import current_fit
from tests.survival.conftest import LOWER, QUICK


@pytest.fixture
def files(tmp_path):
    folder = tmp_path / "command"
    folder.mkdir()
    (folder / "spec.json").write_text(json.dumps(QUICK))
    (folder / "broken.json").write_text('{\n"draws": }')
    (folder / "histories.csv").write_text("ch,freq\n111,30\n110,10\n101,8\n100,12\n")
    (folder / "two.inp").write_text("111 30 1;\n110 10 2;\n")
    (folder / "bad.csv").write_text("ch\n111\n1-1\n11\n101\n")
    return folder


def test_a_studys_fit_is_stored_and_only_the_result_is_printed(stocked, files, capsys):
    call_command("fit", "bush", "--spec", files / "spec.json", "--json", "--posterior", files / "draws.nc")
    printed, fit = capsys.readouterr(), stocked.fits.get()
    assert json.loads(printed.out) == fit.result
    assert "did not converge" in printed.err
    assert (files / "draws.nc").read_bytes() == fit.posterior.read()


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_a_fit_that_did_not_converge_is_printed_and_exits_with_3(files, capsys, monkeypatch, form):
    """The real result of a fit that stopped early, as if the sampler had given up."""
    real = engine.fit
    monkeypatch.setattr(engine, "fit", lambda data, spec, *rest: real(data, QUICK, *rest))
    with pytest.raises(CommandError) as failure:
        call_command("fit", "--histories", files / "histories.csv", *form)
    printed = capsys.readouterr()
    assert failure.value.returncode == 3
    if form:
        assert not json.loads(printed.out)["diagnostics"]["converged"] and "not converge" in printed.err
    else:
        assert "Of every 100" in printed.out and "A check failed." in printed.out and not printed.err


def test_follow_makes_the_fit_the_studys_answer(stocked, files):
    (files / "ml.json").write_text('{"method": "ml", "survival": "~ 1"}')
    call_command("fit", "bush", "--spec", files / "ml.json", "--follow")
    assert current_fit(stocked) == stocked.fits.get()


def test_a_line_ruled_silent_counts_for_none_of_that_years_fish(stocked, files, capsys):
    SilentLine.objects.create(study=stocked, line=stocked.places.get(name=LOWER), year=2021)
    call_command("fit", "bush", "--spec", files / "spec.json", "--json")
    rows = [each for each in json.loads(capsys.readouterr().out)["estimates"] if each.get("line") == LOWER]
    statuses = {each["by"].get("year"): each["status"] for each in rows if each["quantity"] == "detection"}
    assert (statuses["2021"], statuses["2022"]) == ("not_estimable", "estimated")


def test_ready_made_histories_need_no_database(files, capsys):
    call_command("fit", "--histories", files / "histories.csv")
    table = capsys.readouterr().out
    assert "Not estimable: 3 is the last line" in table and "60 fish. Converged" in table


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Give a study"),
        (["--histories", "absent.csv"], "cannot be read"),
        (["--histories", "bad.csv"], r"(?s)bad.csv.*row 3.*1-1.*row 4.*leading zeros"),
        (["--histories", "two.inp"], "(?s)two.inp.*2 numbers.*--groups"),
        (["--histories", "two.inp", "--groups", "a,b", "--covariates", "c"], "2 groups and 1 covariate"),
        (["--histories", "histories.csv", "--spec", "broken.json"], "broken.json, line 2"),
        (["--histories", "histories.csv", "--posterior", "absent/draws.nc"], "cannot be written"),
    ],
)
def test_refusals_name_the_place(files, monkeypatch, arguments, words):
    monkeypatch.chdir(files)
    with pytest.raises(CommandError, match=words):
        call_command("fit", *arguments)
