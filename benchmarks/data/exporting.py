"""Twenty million simulated detections leave as a CSV stream and as an archive, beside a bare dump."""

import json
import os
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

import psutil
from tabulate import tabulate

from benchmarks.site.serving_sites import Client, Site, sites

ROWS = int(os.environ.get("BENCH_ROWS", 20_000_000))
TARGET_MB, STALL_SECONDS, CHUNK_BYTES = 300, 10, 1024**2
QUERY = "SELECT * FROM ingest_detection ORDER BY code_id, receiver_id, time_us"
PEERS = {
    "SQLite": f"""
import csv, os, sqlite3, sys
database = sqlite3.connect(os.environ["SMOLTWEB_HOME"] + "/smoltweb.sqlite3")
with open(sys.argv[1], "w", newline="") as file:
    csv.writer(file).writerows(database.execute("{QUERY}"))
""",
    "PostgreSQL": f"""
import os, psycopg, sys
with psycopg.connect(os.environ["DATABASE_URL"]) as database, open(sys.argv[1], "wb") as file:
    with database.cursor().copy("COPY ({QUERY}) TO STDOUT WITH (FORMAT csv)") as copy:
        file.writelines(copy)
""",
}

Figures = tuple[int, int, float, float, float]  # rows, bytes, seconds, CPU seconds and peak MB


def _lines_and_bytes(
    read: Callable[[int], bytes], watch: Callable[[], None] = lambda: None
) -> tuple[int, int]:
    lines = size = 0
    while chunk := read(CHUNK_BYTES):
        lines, size = lines + chunk.count(b"\n"), size + len(chunk)
        watch()
    return lines, size


def dump(site: Site) -> Figures:
    path = site.folder / "dump.csv"
    run = site.python("-c", PEERS[site.name], path)
    with path.open("rb") as file:
        counts = _lines_and_bytes(file.read)
    path.unlink()
    return *counts, run.seconds, run.cpu_seconds, run.peak_mb


def archive(site: Site) -> Figures:
    path = site.folder / "study.zip"
    run = site.python("-m", "smoltweb", "export", "study", path)
    with zipfile.ZipFile(path) as packed:
        [name] = [each for each in packed.namelist() if Path(each).stem == "detections"]
        with packed.open(name) as file:
            rows, _ = _lines_and_bytes(file.read)
    return rows, path.stat().st_size, run.seconds, run.cpu_seconds, run.peak_mb


def stream(site: Site, token: str) -> Figures:
    """The client first stops reading for a while, which would show a server that buffers without limit."""
    with site.running("-m", "smoltweb", "serve", "--no-workers") as server:
        web, memory = psutil.Process(server.pid), []
        connection = Client(site, {}).connection
        start, cpu = time.perf_counter(), sum(web.cpu_times()[:2])
        address = "/api/v1/studies/study/detections/?format=csv"
        connection.request("GET", address, headers={"Authorization": f"Token {token}"})
        reply = connection.getresponse()
        for _ in range(10 * STALL_SECONDS):
            time.sleep(0.1)
            memory.append(web.memory_info().rss)
        lines, size = _lines_and_bytes(reply.read, lambda: memory.append(web.memory_info().rss))
        seconds, cpu = time.perf_counter() - start - STALL_SECONDS, sum(web.cpu_times()[:2]) - cpu
    return lines - 1, size, seconds, cpu, max(memory) / 1e6


def main() -> None:
    table, notes, peaks = [], [], []
    for site in sites():
        study = json.loads(site.python("-m", "benchmarks.data.exporting_study", ROWS, site.folder).output)
        notes.append(f"{site.name} holds a detection, with its indexes, in {study['bytes_a_row']:.0f} bytes.")
        found = {
            "peer, a bare dump": dump(site),
            "CSV stream": stream(site, study["token"]),
            "smoltweb export": archive(site),
        }
        for label, (rows, size, seconds, cpu, peak) in found.items():
            if rows != ROWS:
                raise RuntimeError(f"{site.name}, {label}: {rows:,} rows came out of {ROWS:,}.")
            table.append([f"{site.name}: {label}", rows, seconds, cpu, size / rows, round(peak)])
            peaks.append(peak)
        print(notes[-1], *table[-len(found) :], sep="\n", file=sys.stderr)
    print(tabulate(table, ["", "rows", "s", "CPU s", "bytes a row", "peak MB"], floatfmt=".1f", intfmt=","))
    print(*notes, sep="\n")
    print(f"The highest peak was {max(peaks):.0f} MB (target: under {TARGET_MB}).")
    print(
        "CPU and memory are without the PostgreSQL server's. The stream's time is without the client's stall."
    )
