"""Fifty readers and five uploaders on `smoltweb serve` while fits run, beside the same readers alone."""

import json
import os
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil
from tabulate import tabulate

from benchmarks.site import serving_clients as clients
from benchmarks.site.serving_sites import Client, Site, sites

READERS, UPLOADERS, THINK_SECONDS, TARGET_MS = 50, 5, 1.0, 1000
UPLOAD_PAUSE_SECONDS = 30  # in one run only, and not the one that is held to the target
ANALYST = READERS + UPLOADERS  # the last account
SECONDS = float(os.environ.get("BENCH_SECONDS", 120))
PERCENTILES = (50, 95, 99, 100)
TIMES = ["median ms", "95% ms", "99% ms", "most ms"]
TROUBLE = ("Traceback", "database is locked", "deadlock")


class Bench:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.table: list[list[object]] = []
        demo = json.loads(site.python("-m", "benchmarks.site.serving_demo", ANALYST + 1).output)
        self.accounts, self.studies = demo["accounts"], demo["studies"]

    def client(self, number: int) -> Client:
        """Readers use a token or a session in turn, and a page always takes the session."""
        headers = self.accounts[number]
        return Client(
            self.site, {"Cookie": headers["Cookie"]} if number < READERS and number % 2 else headers
        )

    def run(
        self, label: str, pid: int, seconds: float, think: float, busy: bool = False, upload_pause: float = 0
    ) -> clients.Run:
        run, web = clients.Run(), psutil.Process(pid)
        known = clients.stored_pings(self.client(ANALYST)) if busy else []
        cpu = sum(web.cpu_times()[:2])
        with ThreadPoolExecutor(len(self.accounts)) as pool:
            work = [
                pool.submit(clients.read, run, self.client(n), self.studies, think, n) for n in range(READERS)
            ]
            if busy:
                work.append(pool.submit(clients.fit, run, self.client(ANALYST)))
                work += [
                    pool.submit(
                        clients.upload, run, self.client(READERS + n), known, upload_pause, len(known) + n
                    )
                    for n in range(UPLOADERS)
                ]
            try:
                time.sleep(seconds)
            finally:
                run.stop.set()
            cpu, uploads, fits = sum(web.cpu_times()[:2]) - cpu, len(run.uploads), len(run.fits)
        for each in work:
            each.result()
        if busy:
            self.check(run, known)
        rate, cost = len(run.reads) / seconds, 1000 * cpu / max(len(run.reads), 1)
        self.table.append(
            [label, len(run.reads), rate, *_times(run.reads), cost, uploads, fits, len(run.errors)]
        )
        print(f"{self.site.name}, {label}: done", *list(Counter(run.errors).items())[:5], file=sys.stderr)
        return run

    def check(self, run: clients.Run, known: list[clients.Ping]) -> None:
        client, expected = self.client(ANALYST), run.sent | set(known)
        if Counter(clients.stored_pings(client)) != Counter(expected):
            run.errors.append("The stored detections are not the union of those that were sent.")
        if len(known) + sum(run.new) != len(expected):
            run.errors.append("The uploads' counts of new detections do not add up.")
        if client.json(f"{clients.BUSY_API}histories/")["detections"] != len(expected):
            run.errors.append("The histories do not count every detection.")
        run.errors += [f"The log says: {words}" for words in TROUBLE if words in self.site.log]

    def measure(self) -> int:
        """The number of errors."""
        with self.site.running("-m", "benchmarks.site.serving_peer") as peer:
            self.run("Peer: bare waitress and Django", peer.pid, SECONDS / 12, THINK_SECONDS)
        with self.site.running("-m", "smoltweb", "serve") as server:
            runs = [
                self.run("Readers alone, just started", server.pid, SECONDS / 6, THINK_SECONDS),
                self.run("Readers alone", server.pid, SECONDS / 6, THINK_SECONDS),
                busy := self.run("With uploads and fits", server.pid, SECONDS, THINK_SECONDS, busy=True),
                self.run(
                    "The same, uploaders pausing",
                    server.pid,
                    SECONDS,
                    THINK_SECONDS,
                    True,
                    UPLOAD_PAUSE_SECONDS,
                ),
                self.run("The same, with no pause", server.pid, SECONDS / 4, 0, busy=True),
            ]
            memory = psutil.Process(server.pid).memory_info().rss / 1e6
        self.report(busy)
        errors, slow = sum(len(each.errors) for each in runs), _times(busy.reads)[1]
        print(f"The web process ended with {memory:.0f} MB.")
        print(f"{errors} errors (target: 0). 95% of reads took under {slow:.0f} ms (target: {TARGET_MS:,}).")
        return errors

    def report(self, busy: clients.Run) -> None:
        headers = [
            self.site.name,
            "reads",
            "a second",
            *TIMES,
            "web CPU ms a read",
            "uploads",
            "fits",
            "errors",
        ]
        print(f"\n{tabulate(self.table, headers, floatfmt='.0f')}\n")
        groups = {route: [each for each in busy.reads if each[0] == route] for route in clients.READS}
        groups["All reads of the busy study"] = [each for each in busy.reads if each[1] == clients.BUSY_STUDY]
        rows = [[name, len(reads), *_times(reads)] for name, reads in groups.items() if reads]
        print(tabulate(rows, ["With uploads and fits", "reads", *TIMES], floatfmt=".0f"))
        if busy.uploads:
            print(f"An upload took a median of {np.median(busy.uploads):.1f} s, from sending to saved.")


def _times(reads: list[Any]) -> list[float]:
    return list(1000 * np.percentile([seconds for *_, seconds in reads] or [np.nan], PERCENTILES))


def main() -> None:
    if sum(Bench(site).measure() for site in sites()):
        raise RuntimeError("The site made errors under load.")
