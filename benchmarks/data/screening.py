"""Visits and histories of simulated studies, beside a plain pandas script that only finds the visits."""

import json
import shutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polars as pl
from tabulate import tabulate

from benchmarks.data.downloads import HEADER, START
from benchmarks.measuring import Measured, measure

SIZES = {1_000_000: 2_000, 10_000_000: 10_000}  # detections, and fish
LINES, RECEIVERS_A_LINE, PINGS_PER_VISIT, FISH_AT_ONCE = 10, 6, 25, 1000
FALSE_SHARE, FISH_IN_NEW_DOWNLOAD = 0.001, 40
HOUR, DAY = 3600, 86_400
VISITS_IN_PANDAS = """
import sys, pandas as pd
rows = pd.read_csv(sys.argv[1], usecols=[0, 1, 2], names=["time", "receiver", "tag"], header=0)
rows = rows.drop_duplicates()
rows["time"] = pd.to_datetime(rows.time)
rows["line"] = rows.receiver.str[-3:].astype(int) // int(sys.argv[2])
rows = rows.sort_values(["tag", "line", "time"])
new = ~(rows.groupby(["tag", "line"]).time.diff() <= pd.Timedelta(minutes=30))
print(len(rows.groupby(new.cumsum()).agg({"tag": "first", "line": "first", "time": ["min", "max", "size"]})))
"""


def write_study(folder: Path, detections: int, fish: int) -> list[Path]:
    """Each fish passes a line a day, in several visits. False hits fall anywhere after its release."""
    receivers = range(LINES * RECEIVERS_A_LINE)
    places = ["Trap", *(f"L{n}" for n in range(LINES))]
    sheets = {
        "fish_id,tag,river,release_site,release_time": [
            f"F{n},A69-1303-{n},Simulated,Trap,2020-05-{1 + n % 20:02} 00:00" for n in range(1, fish + 1)
        ],
        "from,to,km": [f"{places[n]},{places[n + 1]},10" for n in range(LINES)],
        "station,line": [f"S{n},L{n // RECEIVERS_A_LINE}" for n in receivers],
        "receiver,station,start,end": [
            f"{100_000 + n},S{n},2020-04-20 08:00,2020-09-10 08:00" for n in receivers
        ],
    }
    paths = [folder / f"{name}.csv" for name in ("fish", "reaches", "stations", "deployments", "detections")]
    for path, (header, rows) in zip(paths, sheets.items(), strict=False):
        path.write_text("\n".join([header, *rows]))
    random, each = np.random.default_rng(1), detections // fish
    with paths[-1].open("wb") as file:
        file.write(f"{HEADER}\n".encode())
        for first in range(1, fish + 1, FISH_AT_ONCE):
            number, at = np.divmod(np.arange(first * each, (first + FISH_AT_ONCE) * each), each)
            line, at_line = np.divmod(at, each // LINES)
            visit, ping = np.divmod(at_line, PINGS_PER_VISIT)
            after = (line + 1) * DAY + visit * 2 * HOUR + ping * 60 + random.integers(0, 50, len(at))
            is_false = random.random(len(at)) < FALSE_SHARE
            after = np.where(is_false, random.integers(1, (LINES + 1) * DAY, len(at)), after)
            line = np.where(is_false, random.integers(0, LINES, len(at)), line)
            receiver = line * RECEIVERS_A_LINE + random.integers(0, RECEIVERS_A_LINE, len(at))
            file.write(_vue_rows(START + number % 20 * DAY + after, receiver, number))
    return paths


def _vue_rows(seconds: np.ndarray, receiver: np.ndarray, number: np.ndarray) -> bytes:
    pings = pl.DataFrame({"time": seconds, "receiver": 100_000 + receiver, "number": number})
    when = pl.from_epoch("time").dt.strftime("%Y-%m-%d %H:%M:%S")
    rows = pings.select(pl.format("{},VR2W-{},A69-1303-{}", when, "receiver", "number"))
    return rows.write_csv(include_header=False, quote_style="never").encode()


def as_a_server(folder: Path) -> None:
    """In one process, as the site is: what a person waits for once the study has been opened."""
    import django

    django.setup()
    from apps.accounts.models import User
    from apps.ingest.uploads.loading import load_paths
    from apps.studies.models import Study
    from apps.tracks.models import Decision
    from apps.tracks.passages.histories import fish_track, study_snapshot, study_tracks
    from apps.tracks.rules.tracks import Flag
    from smoltweb.common.times import from_microseconds

    times: dict[str, tuple[float, float]] = {}

    def timed(label: str, work: Callable[[], object]) -> None:
        start, cpu = time.perf_counter(), time.process_time()
        work()
        times[label] = time.perf_counter() - start, time.process_time() - cpu

    study, author = Study.objects.get(), User.objects.create_user("analyst")
    tracks = study_snapshot(study).tracks
    timed("the same again, in the site", lambda: study_snapshot(study))
    fish_id, [held] = next((key, each.held) for key, each in tracks.items() if len(each.held) == 1)

    def decide() -> None:
        fish, line = study.fish.get(fish_id=fish_id), study.places.get(name=held.line)
        said = {
            "verdict": "reject",
            "start": from_microseconds(held.first_us),
            "end": from_microseconds(held.last_us),
        }
        Decision(study=study, fish=fish, line=line, reason="False", author=author, **said).validate_and_save()
        if fish_track(study, fish_id)[0].held or Flag.NEEDS_REVIEW in study_tracks(study)[fish_id].flags:
            raise RuntimeError("The decision had no effect.")

    timed("a decision, its track and the queue", decide)
    timed("every history after that decision", lambda: study_snapshot(study))
    before, at = study_snapshot(study).tracks, np.arange(FISH_IN_NEW_DOWNLOAD * PINGS_PER_VISIT)
    last_receiver = np.full(len(at), LINES * RECEIVERS_A_LINE - 1)
    rows = _vue_rows(START + 40 * DAY + at * 60, last_receiver, 1 + at // PINGS_PER_VISIT)
    (folder / "new.csv").write_bytes(f"{HEADER}\n".encode() + rows)
    load_paths(study, [folder / "new.csv"])
    timed(f"every history after a download of {FISH_IN_NEW_DOWNLOAD} fish", lambda: study_snapshot(study))
    rebuilt = {key: each for key, each in study_snapshot(study).tracks.items() if each is not before[key]}
    heard = {f"F{n}" for n in range(1, FISH_IN_NEW_DOWNLOAD + 1)}
    # The new visits may also change the chance that another fish's lone hit is false.
    with_lone_hits = {key for key, each in rebuilt.items() if any(v.detections == 1 for v in each.visits)}
    if not heard <= rebuilt.keys() <= heard | with_lone_hits:
        raise RuntimeError(f"{len(rebuilt)} fish were rebuilt.")
    print(json.dumps({"visits": sum(len(each.visits) for each in tracks.values()), "times": times}))


def bench(folder: Path, detections: int, fish: int) -> list[list[object]]:
    def python(*arguments: object) -> Measured:
        settings = {"DJANGO_SETTINGS_MODULE": "smoltweb.settings", "DATABASE_URL": ""}
        return measure([sys.executable, *arguments], SMOLTWEB_HOME=str(folder / "home"), **settings)

    paths = write_study(folder, detections, fish)
    python("-m", "smoltweb", "load", "study", *paths, "--timezone", "UTC")
    shutil.rmtree(folder / "home" / "cache", ignore_errors=True)
    runs = {
        "pandas: visits alone, from the file": python("-c", VISITS_IN_PANDAS, paths[-1], RECEIVERS_A_LINE),
        "histories --json, nothing cached": python("-m", "smoltweb", "histories", "study", "--json"),
        "histories --json again": python("-m", "smoltweb", "histories", "study", "--json"),
    }
    peer, cold, warm = runs.values()
    served = json.loads(python("-m", "benchmarks.data.screening", folder).output)
    if served["visits"] != int(peer.output) or cold.output != warm.output:
        raise RuntimeError(
            f"{served['visits']} visits against {peer.output}, or the cache changed a history."
        )
    print(f"{detections:,} detections of {fish:,} fish make {served['visits']:,} visits.", flush=True)
    return [
        *(
            [label, detections, run.seconds, run.cpu_seconds, round(run.peak_mb)]
            for label, run in runs.items()
        ),
        *([label, detections, *times, None] for label, times in served["times"].items()),
    ]


def main() -> None:
    table = []
    for detections, fish in SIZES.items():
        with tempfile.TemporaryDirectory() as folder:
            table += bench(Path(folder), detections, fish)
    print(tabulate(table, ["", "detections", "s", "CPU s", "peak MB"], floatfmt=".2f", intfmt=","))


if __name__ == "__main__":
    as_a_server(Path(sys.argv[1]))
