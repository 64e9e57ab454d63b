"""Eight clients upload overlapping downloads at once, while a fit runs and the records change."""

import csv
import random
import subprocess
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from tests.system.sites import COMMAND, LONG_FIT, Site, direct_session
from tests.waiting import PATIENCE_SECONDS, wait_for

CLIENTS, FILES_EACH, FISH, MORE_WORKERS = 8, 2, 60, 2
RELEASE = datetime(2024, 5, 1, tzinfo=UTC)
RECEIVERS = ["100001", "100002", "100003", "100004", "100005"]  # no sheet ever names the last
LINES = ["Weir", "Bridge", "Tide", "Sea"]


def simulated_pings():
    """Time, receiver and code. Each fish passes a receiver a day, and some of the codes are strays."""
    chance = random.Random(1)
    return sorted(
        (f"{RELEASE + timedelta(days=day, minutes=7 * fish + ping):%FT%TZ}", receiver, f"A69-1303-{fish}")
        for fish in range(1, FISH + 20)
        for day, receiver in enumerate(RECEIVERS, 1)
        if chance.random() < 0.8
        for ping in range(12)
    )


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


def download(pings):
    rows = [(time.replace("T", " ").rstrip("Z"), f"VR2W-{receiver}", code) for time, receiver, code in pings]
    return table("Date and Time (UTC),Receiver,Transmitter", rows)


def fish_sheet(numbers):
    rows = [(f"F{n}", f"A69-1303-{n}", "Simulated", "Trap", "2024-05-01 00:00") for n in numbers]
    return table("fish_id,tag,river,release_site,release_time", rows)


def deployment_sheet(places):
    rows = [(RECEIVERS[n], f"S{n}", "2024-04-20 00:00", "2024-06-01 00:00") for n in places]
    return table("receiver,station,start,end", rows)


PINGS = simulated_pings()
EARLY = [each for each in PINGS if each[1] in RECEIVERS[:3] and int(each[2].rpartition("-")[2]) <= 20]
MISTAKEN = [*EARLY[:50], *PINGS[::7], *((time, RECEIVERS[0], "A69-1303-999") for time, *_ in PINGS[:99:3])]
FIRST_FILES = {
    "fish.csv": fish_sheet(range(1, 41)),
    "reaches.csv": table("from,to", zip(["Trap", *LINES], LINES, strict=False)),
    "stations.csv": table("station,line", [(f"S{n}", line) for n, line in enumerate(LINES)]),
    "deployments.csv": deployment_sheet(range(3)),
    "early.csv": download(EARLY),
}
LATE_SHEETS = {"more fish.csv": fish_sheet(range(41, FISH + 1)), "sea.csv": deployment_sheet([3])}
# Drawn with replacement, so that each repeats some of its own rows as well as the others'.
DOWNLOADS = {
    f"download {n}.csv": random.Random(n).choices(PINGS, k=len(PINGS) // 5)
    for n in range(CLIENTS * FILES_EACH)
}
EVERYBODYS = PINGS[::3]
UNION = {*EARLY, *EVERYBODYS}.union(*DOWNLOADS.values())


def measure_fish(site, slug, number):
    [fish] = site.get(f"studies/{slug}/fish/?fish_id=F{number}")["results"]
    site.api("PATCH", f"studies/{slug}/fish/{fish['id']}/", json={"fork_length_mm": 140 + number})


@contextmanager
def upload_worker(site, log):
    with log.open("w") as file:
        worker = subprocess.Popen(
            [COMMAND, "worker", "--queue", "uploads"], env=site._environment, stdout=file, stderr=file
        )
    try:
        yield
    finally:
        worker.terminate()
        worker.wait(PATIENCE_SECONDS)


def send_at_once(site, mistaken):
    """The replies to the file that every client sends, and the paths of the other uploads by name."""
    start, paths, names = threading.Barrier(CLIENTS), {}, list(DOWNLOADS)

    def send(name, text):
        paths[name] = site.queue("studies/busy/uploads/", files={"file": (name, text)})

    def client(number):
        with direct_session() as session:
            start.wait(PATIENCE_SECONDS)
            reply = session.post(
                f"{site.address}/api/v1/studies/busy/uploads/",
                headers={"Authorization": f"Token {site.token}"},
                files={"file": ("everybody's.csv", download(EVERYBODYS))},
                timeout=PATIENCE_SECONDS,
            )
        for turn, name in enumerate(names[number::CLIENTS]):
            send(name, download(DOWNLOADS[name]))
            if turn == 0 and number < len(LATE_SHEETS):
                send(*list(LATE_SHEETS.items())[number])
            elif turn == 0 and number == CLIENTS - 1:
                site.api("POST", f"{mistaken}undo/", 202)
            elif turn == 0:
                measure_fish(site, "busy", number)
            site.get("studies/busy/histories/")
        return reply

    with ThreadPoolExecutor(CLIENTS) as clients:
        return list(clients.map(client, range(CLIENTS))), paths


@pytest.fixture(scope="module")
def rush(backends, tmp_path_factory):
    folder = tmp_path_factory.mktemp("many_clients")
    site = Site.ready(folder, **backends.variables)
    logs = [folder / f"worker {n}.log" for n in range(MORE_WORKERS if backends.database else 0)]
    with ExitStack() as stack:
        for log in logs:
            stack.enter_context(upload_worker(site, log))
        stack.callback(site.stop)
        site.start()
        site.upload_study("busy", FIRST_FILES, "UTC")
        mistaken = site.queue("studies/busy/uploads/", files={"file": ("mistaken.csv", download(MISTAKEN))})
        site.succeeded(mistaken)
        fit = site.queue("studies/busy/fits/", json={"spec": LONG_FIT})
        wait_for(lambda: site.get(fit)["status"] != "queued")
        replies, paths = send_at_once(site, mistaken)
        fit_meanwhile = site.get(fit)["status"]
        assert sorted(each.status_code for each in replies) == [200] * (CLIENTS - 1) + [202], site.log
        paths["everybody's.csv"] = f"studies/busy/uploads/{replies[0].json()['id']}/"
        reports = {name: site.succeeded(path)["report"] for name, path in paths.items()}
        undo = site.succeeded(f"{mistaken}undo/")["report"]
        site.api("POST", f"{fit}cancel/")
        yield SimpleNamespace(
            site=site, logs=logs, replies=replies, reports=reports, undo=undo, fit_meanwhile=fit_meanwhile
        )


def stored(site):
    return list(csv.DictReader(site.api("GET", "studies/busy/detections/?format=csv").text.splitlines()))


def test_each_detection_is_stored_once(rush):
    assert rush.fit_meanwhile == "running"
    assert Counter((row["time"], row["receiver"], row["tag"]) for row in stored(rush.site)) == Counter(UNION)


def test_the_reports_add_up_to_what_is_stored(rush):
    sent = {**DOWNLOADS, "everybody's.csv": EVERYBODYS}
    for name, pings in sent.items():
        report = rush.reports[name]
        assert report["new"] + report["duplicates"] == report["rows"] == len(pings)
        assert report["new"] <= len(set(pings) - set(EARLY))
    added = sum(rush.reports[name]["new"] for name in sent)
    assert len({*EARLY, *MISTAKEN}) + added - rush.undo["detections_removed"] == len(UNION)


def test_each_detection_belongs_to_an_upload_that_held_it(rush):
    sent = {**DOWNLOADS, "everybody's.csv": EVERYBODYS, "early.csv": EARLY}
    uploads = rush.site.get("studies/busy/uploads/")["results"]
    held = {str(each["id"]): set(sent.get(each["name"], ())) for each in uploads}
    assert all((row["time"], row["receiver"], row["tag"]) in held[row["upload"]] for row in stored(rush.site))


def test_the_same_bytes_from_every_client_are_one_upload(rush):
    assert len({each.json()["id"] for each in rush.replies}) == 1
    assert rush.site.get("studies/busy/uploads/?name=everybody's.csv")["count"] == 1


def test_new_receivers_and_tags_are_made_once(rush):
    receivers = rush.site.get("studies/busy/receivers/")["results"]
    assert sorted(each["serial"] for each in receivers) == RECEIVERS
    assert rush.site.get("studies/busy/tags/")["count"] == FISH


def test_the_histories_are_those_of_loading_one_file_after_another(rush):
    site = rush.site
    site.upload_study("calm", FIRST_FILES, "UTC")
    for file in [*LATE_SHEETS.items(), ("all.csv", download(sorted(UNION)))]:
        site.succeeded(site.queue("studies/calm/uploads/", files={"file": file}))
    for number in range(len(LATE_SHEETS), CLIENTS - 1):
        measure_fish(site, "calm", number)
    busy = site.get("studies/busy/histories/")
    assert busy == site.get("studies/calm/histories/")
    assert len(busy["fish"]) == FISH
    assert {line for fish in busy["fish"] for line in fish["heard"]} == set(LINES)


def test_no_log_tells_of_a_lock_or_a_fault(rush, backends):
    files = [*rush.logs, *([backends.database.folder / "log"] if backends.database else [])]
    for text in [rush.site.log, *(each.read_text() for each in files)]:
        for words in ("database is locked", "deadlock", "Traceback", "Server Error", "duplicate key"):
            assert words not in text
