"""A simulated season as the files that a field crew would load."""

from collections import defaultdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import polars as pl

from apps.survival.engine import Animal, FitData
from benchmarks.fits.seasons import RECEIVERS, Simulated

SECONDS_A_DAY = 86400
HITS = 4  # of a visit, so that no rule doubts it
BEACON = "A69-1601-60000"
BEACONS_A_DAY = 4

Row = dict[str, object]


def write_files(simulated: Simulated, folder: Path) -> Path:
    """Load the folder with `--timezone UTC`. An outage is the time between two deployments at a station."""
    data = simulated.data
    deployments = _deployments(data)
    sheets: dict[str, list[Row]] = {
        "stations": [
            {"station": f"{line}-{number}", "line": line}
            for line in data.lines
            for number in range(1, RECEIVERS + 1)
        ],
        "reaches": [{"from": reach.start, "to": reach.end, "km": reach.km} for reach in data.reaches],
        "deployments": [
            {
                "receiver": _receiver(data, line, number),
                "station": f"{line}-{number}",
                "start": _time(start),
                "end": None if end == data.awaited.get(line) else _time(end),
            }
            for (line, number), periods in deployments.items()
            for start, end in periods
        ],
        "fish": [_fish(index, animal) for index, animal in enumerate(data.animals)],
        "tag_life": [{"life_days": each.life_days, "failed": "yes"} for each in data.tag_tests],
        "detections": sorted(_visits(data) + _beacons(data, deployments), key=lambda row: str(row["time"])),
        "environment": [{"date": day.isoformat(), "discharge": flow} for day, flow in simulated.flow.items()],
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in sheets.items():
        if rows:
            pl.DataFrame(rows, infer_schema_length=None).write_csv(folder / f"{name}.csv")
    return folder


def _time(days: float) -> str:
    return datetime.fromtimestamp(round(days * SECONDS_A_DAY), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _receiver(data: FitData, line: str, number: int) -> str:
    return f"VR2W-{100100 + 10 * data.lines.index(line) + number}"


def _tag(index: int) -> str:
    return f"A69-1303-{index + 1}"


def _deployments(data: FitData) -> dict[tuple[str, int], list[tuple[float, float]]]:
    """By line and station. The first stations are those that stay in."""
    found: dict[tuple[str, int], list[tuple[float, float]]] = defaultdict(list)
    for line, spells in data.listening.items():
        for start, end, receivers in spells:
            for periods in (found[line, number] for number in range(1, receivers + 1)):
                periods.append((periods.pop()[0] if periods and periods[-1][1] == start else start, end))
    return found


def _fish(index: int, animal: Animal) -> Row:
    release, last = (
        animal.release_time or 0.0,
        max(animal.departures, key=animal.departures.__getitem__, default=""),
    )
    return {
        "fish_id": animal.name,
        "tag": _tag(index),
        "river": "Simulated",
        "release_site": animal.release_site,
        "release_time": _time(release),
        "activation_time": _time(release - animal.tag_age),
        "fork_length_mm": animal.covariates["fork_length_mm"],
        "tag_life_days": animal.rated_life and round(animal.rated_life - animal.tag_age, 6),
        "recovered_time": _time(release + animal.departures[last] + 1 / 1440) if animal.removed else None,
        "recovered_at": last if animal.removed else None,
        "fate": "removed" if animal.removed else None,
    }


def _visits(data: FitData) -> list[Row]:
    """Each is on one receiver, and ends early if that is taken out."""
    rows: list[Row] = []
    for index, animal in enumerate(data.animals):
        release = animal.release_time or 0.0
        for line, days in animal.arrivals.items():
            spell = next(each for each in data.listening[line] if release + days <= each.end)
            left = min(release + animal.departures[line], spell.end - 1 / SECONDS_A_DAY)
            heard: Row = {"receiver": _receiver(data, line, 1 + index % spell.receivers), "tag": _tag(index)}
            rows += [{"time": _time(time), **heard} for time in np.linspace(release + days, left, HITS)]
    return rows


def _beacons(data: FitData, deployments: dict[tuple[str, int], list[tuple[float, float]]]) -> list[Row]:
    """They show that a receiver listened, up to the last minute of its deployment or download."""
    return [
        {"time": _time(time), "receiver": _receiver(data, line, number), "tag": BEACON}
        for (line, number), periods in deployments.items()
        for start, end in periods
        for time in np.arange(end - 1 / 1440, start, -1 / BEACONS_A_DAY)
    ]
