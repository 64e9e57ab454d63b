"""Whole `smoltweb load` commands on simulated downloads, beside R merely reading the same file."""

import gzip
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
from tabulate import tabulate

from benchmarks.data import downloads
from benchmarks.measuring import Measured, measure

MILLION, MANY, FEW = 1_000_000, 10_000_000, 10_000
POSTGRES_URL = os.environ.get("TEST_POSTGRES_URL", "postgres:///postgres")
READ_IN_R = """
rows <- read.csv(commandArgs(TRUE)[1], check.names = FALSE, colClasses = "character")
times <- as.POSIXct(rows[[1]], tz = "UTC", format = "%Y-%m-%d %H:%M:%S")
stopifnot(!anyNA(times))
cat(length(times))
"""


class Bench:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.table: list[list[object]] = []
        self.sheets = downloads.write_sheets(folder)
        self.million = downloads.write_vue(folder / "million.csv", MILLION, seed=1)
        self.many = downloads.write_vue(folder / "many.csv", MANY, seed=2)
        self.few = downloads.write_vue(folder / "few.csv", FEW, seed=3, receivers=1)

    def record(self, label: str, rows: int, run: Measured) -> None:
        rate = round(rows / run.seconds, -3) if rows > FEW else None
        self.table.append([label, rows, run.seconds, run.cpu_seconds, rate and int(rate), round(run.peak_mb)])
        print(f"{label}: {run.seconds:.1f} s", file=sys.stderr)

    def smoltweb(self, url: str, *arguments: object) -> Measured:
        command = [sys.executable, "-m", "smoltweb", *arguments, "--json"]
        return measure(command, SMOLTWEB_HOME=str(self.folder / "home"), DATABASE_URL=url)

    def in_r(self) -> None:
        if not shutil.which("Rscript"):
            print("Rscript was not found, so R is left out.")
            return
        run = measure(["Rscript", "-e", READ_IN_R, self.million.path])
        self.record("R: read.csv and as.POSIXct", int(run.output), run)

    def loads(self, name: str, url: str) -> None:
        for study in ("small", "large"):
            self.smoltweb(url, "load", study, *self.sheets, "--timezone", "UTC")
        for label, study, file in [
            ("a new study", "small", self.million),
            ("a new study", "large", self.many),
            ("one download more", "large", self.few),
        ]:
            run = self.smoltweb(url, "load", study, file.path)
            report = json.loads(run.output)["files"][0]["report"]
            if report["rows"] != file.rows or (file is not self.few and report["new"] != file.distinct):
                raise RuntimeError(f"{file} was loaded as {report}")
            self.record(f"{name}: {label}", file.rows, run)
        shutil.rmtree(self.folder / "home")

    def inspections(self) -> None:
        packed = self.folder / "million.csv.gz"
        packed.write_bytes(gzip.compress(self.million.path.read_bytes(), compresslevel=1))
        files = {"VUE": self.million.path, "gzip": packed, **downloads.saved_again(self.million.path)}
        for label, path in files.items():
            run = self.smoltweb("", "inspect", path)
            report = json.loads(run.output)
            if report["rows"] - report["duplicates"] != self.million.distinct:
                raise RuntimeError(f"{path} was read as {report}")
            self.record(f"inspect: {label}", MILLION, run)
        self.record("inspect: VUE", MANY, self.smoltweb("", "inspect", self.many.path))


@contextmanager
def own_database(server: psycopg.Connection) -> Iterator[str]:
    name, parts = f"smoltweb_bench_{os.getpid()}", urlsplit(POSTGRES_URL)
    server.execute(f"CREATE DATABASE {name}")
    try:
        yield f"{parts.scheme}://{parts.netloc}/{name}?{parts.query}"
    finally:
        server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))
        bench.in_r()
        bench.loads("SQLite", "")
        try:
            server = psycopg.connect(POSTGRES_URL, autocommit=True, connect_timeout=5)
        except psycopg.OperationalError:
            print("No PostgreSQL answers at TEST_POSTGRES_URL (or postgres:///postgres), so it is left out.")
        else:
            with server, own_database(server) as url:
                bench.loads("PostgreSQL", url)
        bench.inspections()
    print(tabulate(bench.table, ["", "rows", "s", "CPU s", "rows/s", "peak MB"], floatfmt=".1f", intfmt=","))
    print("CPU and memory are the command's own, without the PostgreSQL server's.")
