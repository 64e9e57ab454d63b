"""The readers, the uploaders and the analyst of the `serving` benchmark."""

import csv
import json
import random
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from http.client import HTTPException
from typing import Any

from benchmarks.site.serving_sites import Client

BUSY_STUDY = "demo"  # it takes every upload and fit, and half of the reads
API = "/api/v1/studies/{study}/"
PAGE = "/studies/{study}/"
# Each route, with its share of the reads in per cent.
READS = {
    "API: studies": (4, "/api/v1/studies/"),
    "API: fish": (8, API + "fish/"),
    "API: deployments": (5, API + "deployments/"),
    "API: uploads": (5, API + "uploads/"),
    "API: one upload": (15, API + "uploads/{upload}/"),
    "API: detections": (10, API + "detections/"),
    "API: histories": (5, API + "histories/"),
    "API: fits": (4, API + "fits/"),
    "API: one fit": (5, API + "fits/{fit}/"),
    "Figure: a fit's survival": (7, API + "fits/{fit}/figures/survival/"),
    "Figure: dashboard arrivals": (4, API + "dashboard/figures/arrivals/"),
    "Figure: dashboard map": (4, API + "dashboard/figures/map/"),
    "Page: studies": (5, "/"),
    "Page: dashboard": (5, PAGE),
    "Page: uploads": (5, PAGE + "uploads/"),
    "Page: a fit": (5, PAGE + "fits/{fit}/"),
    "Page: a fish's track": (4, PAGE + "fish/{fish}/"),
}
DOWNLOAD_ROWS, MOST_SHIFT_SECONDS, POLL_SECONDS = 1000, 600, 1.0
FIT = {"spec": {"preset": "chaput", "as_published": True, "sentinel": {"Gannet Strait": 0.6}}}
ACTIVE = ("queued", "running")
BUSY_API = API.format(study=BUSY_STUDY)

Ping = tuple[int, str, str]  # seconds, receiver and code


@dataclass
class Run:
    """What the clients of one run share."""

    stop: threading.Event = field(default_factory=threading.Event)
    reads: list[tuple[str, str, float]] = field(default_factory=list)  # route, study and seconds
    uploads: list[float] = field(default_factory=list)  # seconds from sending to saved
    sent: set[Ping] = field(default_factory=set)
    new: list[int] = field(default_factory=list)
    fits: list[dict[str, Any]] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, HTTPException, RuntimeError) as error:
            self.errors.append(repr(error))
            self.stop.wait(POLL_SECONDS)


def read(run: Run, client: Client, studies: dict[str, Any], think_seconds: float, seed: int) -> None:
    chance, shares = random.Random(seed), [share for share, _ in READS.values()]
    calm = sorted(studies.keys() - {BUSY_STUDY})
    while not run.stop.wait(think_seconds * chance.uniform(0.5, 1.5)):
        [route] = chance.choices(list(READS), shares)
        study = BUSY_STUDY if chance.random() < 0.5 else chance.choice(calm)
        keys = {name: chance.choice(own) for name, own in studies[study].items()}
        with run.noting_errors():
            start = time.perf_counter()
            client.ask(READS[route][1].format(study=study, **keys))
            run.reads.append((route, study, time.perf_counter() - start))


def stored_pings(client: Client) -> list[Ping]:
    rows = csv.DictReader(client.ask(f"{BUSY_API}detections/?format=csv").decode().splitlines())
    return [
        (int(datetime.fromisoformat(row["time"]).timestamp()), row["receiver"], row["tag"]) for row in rows
    ]


def upload(run: Run, client: Client, known: list[Ping], pause_seconds: float, seed: int) -> None:
    """One receiver's download after another. The pings lie near stored ones, so they change the histories."""
    chance, by_receiver = random.Random(seed), defaultdict(list)
    for ping in known:
        by_receiver[ping[1]].append(ping)
    while not run.stop.wait(pause_seconds * chance.uniform(0.5, 1.5)):
        pings = sorted(
            (seconds + chance.randint(0, MOST_SHIFT_SECONDS), receiver, code)
            for seconds, receiver, code in chance.choices(
                by_receiver[chance.choice(known)[1]], k=DOWNLOAD_ROWS
            )
        )
        with run.noting_errors():
            start = time.perf_counter()
            made = json.loads(
                client.ask(f"{BUSY_API}uploads/", _form(pings), "multipart/form-data; boundary=_")
            )
            run.sent.update(pings)
            run.new.append(_succeeded(client, f"{BUSY_API}uploads/{made['id']}/")["report"]["new"])
            run.uploads.append(time.perf_counter() - start)


def _form(pings: list[Ping]) -> bytes:
    head = ["--_", 'Content-Disposition: form-data; name="file"; filename="download.csv"', ""]
    rows = [
        f"{time.strftime('%Y-%m-%d %H:%M:%S', time.gmtime(seconds))},VR2W-{receiver},{code}"
        for seconds, receiver, code in pings
    ]
    return "\r\n".join([*head, "Date and Time (UTC),Receiver,Transmitter", *rows, "--_--", ""]).encode()


def _succeeded(client: Client, address: str) -> Any:
    while (job := client.json(address))["status"] in ACTIVE:
        time.sleep(POLL_SECONDS)
    if job["status"] != "succeeded":
        raise RuntimeError(f"{address} ended as {job['status']}: {job['error']}")
    return job


def fit(run: Run, client: Client) -> None:
    """Keep one fit queued behind the one that runs, so that the worker never rests."""
    waiting: list[str] = []
    while not run.stop.is_set():
        with run.noting_errors():
            while len(waiting) < 2:
                waiting.append(f"{BUSY_API}fits/{client.json(f'{BUSY_API}fits/', FIT)['id']}/")
            if client.json(waiting[0])["status"] in ACTIVE:
                run.stop.wait(POLL_SECONDS)
            else:
                run.fits.append(_succeeded(client, waiting.pop(0)))
    for address in reversed(waiting):
        with run.noting_errors():
            client.json(f"{address}cancel/", {})
