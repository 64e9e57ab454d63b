import json

import pytest
from django.core.management import call_command

from apps.survival.models import Fit
from tests.survival.engine.ml.forked_fish import simulated
from tests.survival.island_study import AT_THE_DAM, ELSEWHERE, sheets

# Seymour's states: a fish is in A, but for the second of the two routes at occasion 3.
AS_STATES = {
    "method": "ml",
    "bootstrap": 100,
    "route": [
        {"where": {"state": "A", "to_state": "B", "occasion": [1, 3, 4]}, "fixed": 0},
        {"where": {"state": "B", "to_state": "B"}, "fixed": 0},
    ],
    "detection": "~ line",
    "models": {"survival": ["~ reach", ["~ reach", {"where": {"occasion": 3}, "formula": "~ 0 + state"}]]},
}


def test_the_command_compares_routes_that_are_given_as_states(tmp_path, capsys):
    rows = ["ch,freq"]
    for fish in simulated(1, 1000, below_c=0.5):
        a, b, c, d, e = (mark == "1" for mark in fish.history)
        rows.append(f"A{'0A'[a]}{'0AB'[b + 2 * c]}{'0A'[d]}{'0A'[e]},{fish.freq}")
    (tmp_path / "fish.csv").write_text("\n".join(rows))
    (tmp_path / "spec.json").write_text(json.dumps(AS_STATES))
    call_command("fit", "--histories", tmp_path / "fish.csv", "--spec", tmp_path / "spec.json", "--json")

    result = json.loads(capsys.readouterr().out)
    (found,) = (each for each in result["route_differences"] if each["estimate"] is not None)
    assert (found["of"], found["minus"]) == ("3 to 4 in state A", "3 to 4 in state B")
    assert 0 < found["lower"] < 0.3 < found["upper"]
    assert result["models"][0]["weight"] > 0.99


@pytest.mark.django_db
def test_a_studys_differences_are_printed_and_shown(tmp_path, capsys, admin_client):
    (folder := tmp_path / "sheets").mkdir()
    for name, text in sheets().items():
        (folder / name).write_text(text)
    spec = {"method": "ml", "bootstrap": 50, "detection": "~ 1", "models": {"survival": ["~ 1", "~ reach"]}}
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    call_command("load", "island", folder, "--timezone", "UTC")
    call_command("fit", "island", "--spec", tmp_path / "spec.json")

    fit = Fit.objects.get()
    (found,) = (each for each in fit.result["route_differences"] if each["quantity"] == "route_survival")
    truth = ELSEWHERE**2 * (sum(AT_THE_DAM.values()) / 2 - 1)
    assert found["lower"] < truth < found["upper"]
    for shown in (capsys.readouterr().out, admin_client.get(fit.get_absolute_url(), {"part": "rates"}).text):
        assert "Fork to Join via Mill pond, less Fork to Join via Back channel" in shown
        assert f"{found['lower']:.3f} to {found['upper']:.3f}" in shown
