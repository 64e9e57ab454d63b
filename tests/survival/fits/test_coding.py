"""Ready-made histories that could be read two ways."""

import json
from collections import Counter

import numpy as np
import pytest
from django.core.management import CommandError, call_command

from apps.survival.engine import check_spec, fit
from apps.survival.fits.ready_made import read_histories
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, row
from tests.survival.engine.ml.plain import simulate

KNOWN_FATE = {"101010": 20, "101011": 3, "101100": 4, "110000": 5, "001010": 6}
ATLAS = {"1111": 30, "1110": 12, "1101": 6, "1100": 14, "1011": 9, "1010": 4, "1001": 2, "1000": 25}
ATLAS |= {"1200": 11, "1120": 7, "1020": 3, "1112": 2}


def table(counts):
    return "\n".join(["ch,freq", *(f"{history},{count}" for history, count in counts.items())]).encode()


def closed_form(counts, line):
    """The share of fish let go at a line that are heard again, and the share of those alive that it hears."""

    def total(at_line, is_later):
        return sum(
            count
            for ch, count in counts.items()
            if ch[line] in at_line and (int(ch[line + 1 :]) > 0) in is_later
        )

    again, heard = total("1", [True]) / total("1", [True, False]), total("12", [True, False])
    return again, heard / (heard + total("0", [True]) / again), heard


def test_a_2_in_atlas_coding_is_a_removal_as_in_the_closed_form():
    spec = {"method": "ml", "coding": "atlas"}
    result = fit(read_histories(table(ATLAS), coding="atlas"), spec).result
    let_go = sum(ATLAS.values())
    for line in (1, 2):
        _, detection, heard = closed_form(ATLAS, line)
        survival = row(result, "survival", f"{line} to {line + 1}")["estimate"]
        assert row(result, "detection", str(line + 1))["estimate"] == pytest.approx(detection, abs=1e-6)
        assert survival == pytest.approx(heard / detection / let_go, abs=1e-6)
        let_go = heard / detection - sum(count for ch, count in ATLAS.items() if ch[line] == "2")
    assert result["spec"]["coding"] == "atlas"


@pytest.mark.parametrize(
    ("counts", "coding", "words"),
    [
        (KNOWN_FATE, None, 'known-fate.*101011 becomes 1110.*"coding": "cjs"'),
        ({"100001": 9, "100000": 80, "001100": 4}, None, "dead-recovery"),
        (ATLAS, None, '"coding": "atlas".*"coding": "states"'),
        ({"1100": 3, "1210": 1}, "atlas", r"row 3 \(1210\) is heard after it"),
        ({"1100": 3, "1130": 1}, "atlas", r"row 3 \(1130\) has others"),
    ],
)
def test_histories_are_refused_with_the_remedy(counts, coding, words):
    with pytest.raises(Refusal, match=words):
        read_histories(table(counts), coding=coding)


def test_a_coding_says_what_they_are():
    assert len(read_histories(table(KNOWN_FATE), coding="cjs").lines) == 6
    assert read_histories(table(ATLAS), coding="states").states == ("1", "2")
    assert read_histories(table(ATLAS | {"1210": 1})).states == ("1", "2")
    plain = read_histories(table({"1120": 2, "1110": 1}), coding="cjs")
    assert [(each.history, each.removed) for each in plain.animals] == [("1110", False)] * 2
    assert "ordinary detection" in plain.warnings[0]


def test_a_study_takes_no_coding():
    with pytest.raises(Refusal, match="coding: this is for ready-made histories"):
        check_spec(chain(), {"coding": "cjs"})


def test_small_files_of_ordinary_histories_are_not_refused_by_chance():
    random, looked_like_pairs = np.random.default_rng(0), 0
    for _ in range(200):
        lines, fish = random.choice([3, 5]), random.choice([3, 6, 12, 25])
        heard = simulate(random, [random.uniform(0.3, 0.9)] * lines, [random.uniform(0.2, 0.9)] * lines, fish)
        data = read_histories(table(Counter({f"1{history}": count for history, count in heard.items()})))
        looked_like_pairs += any("known-fate" in text for text in data.warnings)
    assert looked_like_pairs > 5


def test_the_command_takes_the_coding_from_the_specification(tmp_path, capsys):
    histories, spec = tmp_path / "atlas.csv", tmp_path / "spec.json"
    histories.write_bytes(table(ATLAS))
    with pytest.raises(CommandError, match='"coding": "atlas"'):
        call_command("fit", histories=histories)
    spec.write_text('{"method": "ml", "coding": "atlas"}')
    call_command("fit", histories=histories, spec=spec, json=True)
    assert json.loads(capsys.readouterr().out)["spec"]["coding"] == "atlas"
