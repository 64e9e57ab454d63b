"""Two real studies, against their authors' own results from actel."""

import csv
from collections import Counter

import pytest

from apps.ingest.uploads.loading import load_paths
from apps.tracks.passages.histories import study_snapshot

# The 2018 files have no download of A2's one receiver, which the authors had. It heard these fish last.
LAST_HEARD_WITHOUT_A_DOWNLOAD = {
    2014: {},
    2018: dict.fromkeys(["4333", "4352", "4360", "4374", "4381"], "A2"),
}
FLAGGED = {2014: {}, 2018: {"4332": ("stationary",), "4415": ("backward",)}}
LOST_BY_RULE = {
    2014: {
        "seymour": {("14519", "A1"), ("14521", "A1")},
        "min_lag": {("14519", "A1"), ("14521", "A1"), ("14525", "A1")},
    },
    2018: {"seymour": {("4347", "A5")}, "min_lag": {("4347", "A5"), ("4350", "A5"), ("4428", "A5")}},
}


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
    differing = {
        row["Signal"]: (row["Very.last.array"], last_lines[row["Signal"]])
        for row in expected(data, f"river_bush_{year}_actel_fish_status.csv")
        if row["Very.last.array"] != last_lines[row["Signal"]]
    }
    assert {signal: theirs for signal, (theirs, _) in differing.items()} == LAST_HEARD_WITHOUT_A_DOWNLOAD[
        year
    ]
    assert {ours for _, ours in differing.values()} <= {"A1", "Release"}

    assert {each.fish_id: each.flags for each in fish if each.flags} == FLAGGED[year]
    assert all(track.accepted == track.visits for track in snapshot.tracks.values())
    for rule, lost in LOST_BY_RULE[year].items():
        others = study_snapshot(study, {"rule": rule}).histories.fish
        pairs = zip(fish, others, strict=True)
        assert {(a.fish_id, line) for a, b in pairs for line in {*a.heard} ^ {*b.heard}} == lost
    if year == 2018:
        at_fifth_line = {
            fish_id: {visit.detections for visit in track.accepted if visit.line == "A5"}
            for fish_id, track in snapshot.tracks.items()
        }
        assert {fish_id for fish_id, hits in at_fifth_line.items() if hits == {1}} == {"4347", "4350", "4428"}
    if year == 2014:
        at_first_line = {
            fish_id: sum(visit.detections for visit in track.accepted if visit.line == "A1")
            for fish_id, track in snapshot.tracks.items()
        }
        assert {fish_id for fish_id, hits in at_first_line.items() if hits == 1} == {
            "14519",
            "14521",
            "14525",
        }
