"""Two real studies, against their raw files, their authors' counts, and a fit's own travel times."""

import csv
import gzip
from collections import defaultdict
from datetime import UTC, datetime
from math import inf
from statistics import median, quantiles

import pytest

from apps.ingest.uploads.loading import load_paths
from apps.survival.engine.derived.travel import migration_table
from apps.survival.engine.design.building import build_model
from apps.survival.fits.study_data import fit_data
from apps.tracks.movement.tables import Migration
from apps.tracks.passages.histories import study_histories
from tests.tracks.test_river_bush import expected


def rows_of(study, name, start="arrival"):
    return Migration(study, name, {"by": ["none"], "travel_time": [start]}).table.rows


def departure(times, went_on):
    """The last detection by then, or the end of the visit that was under way."""
    left = None
    for time in times:
        if time <= went_on or (left and time - left <= 30 * 60):
            left = time
    return left


def brute_force(folder, zone, start):
    def read(name, opener=open):
        with opener(folder / name, "rt") as file:
            return list(csv.DictReader(file))

    def seconds(text, zone):
        return datetime.fromisoformat(text).replace(tzinfo=zone).timestamp()

    arrays = {row["Station.name"]: row["Array"] for row in read("spatial.csv")}
    lines = {row["Receiver"]: arrays[row["Station.name"]] for row in read("deployments.csv")}
    pings = defaultdict(list)
    for row in read("detections.csv.gz", gzip.open):
        pings[row["Signal"], lines[row["Receiver"]]].append(seconds(row["Timestamp"], UTC))
    days = defaultdict(list)
    for fish in read("biometrics.csv"):
        place, left = fish["Release.site"], seconds(fish["Release.date"], zone)
        released = left
        for line in [each for each in ("A1", "A2", "A3", "A4") if each >= arrays[fish["Release.site"]]]:
            times = sorted(time for time in pings[fish["Signal"], line] if time >= released)
            if times and left:
                days[place, line].append((min(times) - left) / 86_400)
            below = [
                time for each in ("A2", "A3", "A4") if each > line for time in pings[fish["Signal"], each]
            ]
            went_on = min((time for time in below if time >= released), default=inf)
            place, left = line, min(times, default=None) if start == "arrival" else departure(times, went_on)
    return days


def test_travel_times_of_2014_are_those_of_the_raw_file(study, data):
    folder = data / "studies" / "river_bush_2014"
    load_paths(study, [folder])
    for start in ("arrival", "departure"):
        theirs, ours = brute_force(folder, study.zone, start), rows_of(study, "travel_time", start)
        assert {(row["from"], row["to"]) for row in ours} == theirs.keys()
        for row in ours:
            days = theirs[row["from"], row["to"]]
            low, *_, high = quantiles(days, n=20, method="inclusive")
            assert (row["n"], row["not_above_zero"]) == (len(days), sum(each <= 0 for each in days))
            assert [row["median_days"], row["p5_days"], row["p95_days"]] == pytest.approx(
                [median(days), low, high]
            )


@pytest.mark.parametrize("year", [2014, 2018])
def test_arrivals_are_the_authors_and_travel_times_a_fits(study, data, year):
    load_paths(study, [data / "studies" / f"river_bush_{year}"])
    detected = expected(data, f"river_bush_{year}_actel_overall_cjs.csv")[0]
    # The download from A2 in 2018 is not among the files.
    theirs = {line: float(n) for line, n in detected.items() if line and (year, line) != (2018, "A2")}
    assert {row["line"]: row["n"] for row in rows_of(study, "arrivals")} == theirs

    rows = rows_of(study, "travel_time")
    asked = [
        {"quantity": "survival", "from": row["from"], "to": row["to"], "by": {}, "estimate": 1}
        for row in rows
    ]
    fitted = migration_table(build_model(fit_data(study_histories(study)), {}), asked)
    for ours, fits in zip(rows, fitted, strict=True):
        assert ours["n"] == fits["fish_timed"]
        assert {key: ours[f"{key}_days"] for key in fits["days"]} == pytest.approx(fits["days"], abs=2e-6)
