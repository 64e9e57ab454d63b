"""Two real studies, against their authors' own results from actel."""

import csv
from collections import Counter

import pytest

from apps.ingest.loading import load_paths
from apps.tracks.histories import study_snapshot


def expected(data, name):
    with (data / "studies" / "expected" / name).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("year", "heard", "silent"),
    [
        (2014, {"A1": 10, "A2": 32, "A3": 31, "A4": 28}, set()),
        (2018, {"A1": 22, "A3": 34, "A4": 30, "A5": 24, "A6": 7}, {"A2"}),
    ],
)
def test_river_bush_gives_its_authors_counts_and_last_lines(study, data, year, heard, silent):
    load_paths(study, [data / "studies" / f"river_bush_{year}"])
    snapshot = study_snapshot(study)
    fish = snapshot.histories.fish
    assert Counter(line for each in fish for line in each.heard) == heard
    assert snapshot.histories.lines == tuple(sorted({*heard, *silent}))
    assert not any(each.excluded for each in fish)
    for each in fish:
        assert set(each.not_listening) == (silent if each.release_site == "Cross" else set())

    theirs = expected(data, f"river_bush_{year}_actel_overall_cjs.csv")[0]
    assert {line: float(theirs[line]) for line in heard} == heard
    signals = dict(study.fish.values_list("fish_id", "tag__codes__number"))
    # actel's last line is the last in time, which for a fish that turned back is not the lowest.
    last_lines = {
        signals[each.fish_id]: max(each.heard, key=each.departures.get, default="Release") for each in fish
    }
    for row in expected(data, f"river_bush_{year}_actel_fish_status.csv"):
        if row["Very.last.array"] not in silent:
            assert last_lines[row["Signal"]] == row["Very.last.array"], row
