"""A fit and the migration tables time the same fish alike."""

import pytest

from apps.survival.engine import plan_fit
from apps.survival.engine.derived.travel import migration_table
from apps.survival.engine.design.building import build_model
from apps.survival.fits.study_data import screened_data
from apps.tracks.models import Screening
from apps.tracks.movement.tables import Migration
from tests.tracks.records import download, lay_out, release

# The days on which A and B, 5 km apart, heard each fish. Detections 0.01 days apart are one visit.
HEARD = {
    "plain": ([1, 1.01], [3]),
    "slow": ([1, 2], [7]),
    "falls back": ([1, 1.5, 9], [4, 10]),
    "overlaps": ([1, 1.01, 1.02], [1.01]),
    "at once": ([2], [2]),
    "missed on the way down": ([6], [5]),
}
DAYS = {"arrival": [2, 6, 3, 0.01, 0, -1], "departure": [1.99, 5, 2.5, -0.01, 0]}


@pytest.fixture
def river(study):
    lay_out(study)
    Screening(study=study, rule="none").validate_and_save()
    for number, (name, days_by_line) in enumerate(HEARD.items()):
        release(study, name, code := f"A69-1303-{number + 1}")
        for receiver, days in zip(("rA", "rB"), days_by_line, strict=True):
            download(study, receiver, *((code, each) for each in days))
    download(study, "rC", ("A69-1303-1", 12))
    study.refresh_from_db()
    return study


def a_to_b(study, table, clock):
    rows = Migration(study, table, {"by": ["none"], "travel_time": [clock]}).table.rows
    return next(row for row in rows if (row["from"], row["to"]) == ("A", "B"))


@pytest.mark.parametrize(
    ("clock", "median", "typical"), [("arrival", 1.005, 1.005), ("departure", 1.99, 9.48 / 5)]
)
def test_fallback_overlap_and_a_zero_time(river, clock, median, typical):
    spec, days = {"travel_time": clock}, DAYS[clock]
    data, _ = screened_data(river, spec)
    asked = [{"quantity": "survival", "from": "A", "to": "B", "by": {}, "estimate": 1}]
    (fit,) = migration_table(build_model(data, spec), asked)
    (per_day,) = [
        each
        for each in plan_fit(data, spec).quantities
        if (each.kind, each.start, each.end) == ("survival_per_day", "A", "B")
    ]
    times, speeds = a_to_b(river, "travel_time", clock), a_to_b(river, "speed", clock)

    assert times["n"] == fit["fish_timed"] == per_day.extra["fish_timed"] == len(days)
    assert times["not_above_zero"] == speeds["not_above_zero"] == 2
    assert speeds["n"] == len(days) - 2
    assert (times["median_days"], per_day.extra["days"]) == pytest.approx((median, typical))
    assert times["p5_days"] < 0
    for key in ("median", "p5", "p95"):
        assert times[f"{key}_days"] == pytest.approx(fit["days"][key])
        assert speeds[f"{key}_km_per_day"] == pytest.approx(fit["km_per_day"][key])


def test_residence_still_runs_to_the_last_detection(river):
    tables = [Migration(river, "residence", {"travel_time": [clock]}).table for clock in DAYS]
    assert tables[0].rows == tables[1].rows
    assert tables[1].rows[0]["p95_hours"] > 6 * 24  # the fish that fell back
