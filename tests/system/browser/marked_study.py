"""A small made-up forked study in which every name is markup and the start of a spreadsheet formula."""

import csv
import io
from datetime import datetime, timedelta
from random import Random


def marked(name):
    """It breaks out of an attribute too. Browsers and Plotly both strike out what follows <s>."""
    return f'="><s>{name}'


TRAP, FORK, MILL, BACK, JOIN, BAY = map(marked, ["Trap", "Fork", "Mill", "Back", "Join", "Bay"])
LINES = [FORK, MILL, BACK, JOIN, BAY]
RELEASED = datetime(2020, 5, 1, 12)
FISH, SURVIVAL, HEARD = 80, 0.9, 0.8


def sheets():
    random, fish, detections = Random(7), [], []

    def hear(number, line, time, hits=2):
        for hit in range(hits):
            heard = f"{time + timedelta(seconds=90 * hit):%Y-%m-%dT%H:%M:%SZ}"
            detections.append([heard, f"R{LINES.index(line)}", f"A69-1303-{number}"])

    for number in range(FISH + 1):
        origin, length, time = ("hatchery", "wild")[number % 2], round(random.gauss(160, 15)), RELEASED
        fish.append([marked(number), f"A69-1303-{number}", marked("River"), TRAP, time, origin, length])
        for line in [FORK, random.choice([MILL, BACK]), JOIN, BAY] if number else []:
            time += timedelta(hours=random.uniform(6, 20))
            if random.random() > SURVIVAL:
                break
            if random.random() < HEARD:
                hear(number, line, time)
    hear(0, BAY, RELEASED + timedelta(minutes=1), hits=1)  # alone and too soon, so it is held

    reaches = [(TRAP, FORK), (FORK, MILL), (FORK, BACK), (MILL, JOIN), (BACK, JOIN), (JOIN, BAY)]
    stations = [[marked(f"S{at}"), line, 55 + at / 50, -6.5 + at % 2 / 50] for at, line in enumerate(LINES)]
    tables = {
        "fish": ("fish_id,tag,river,release_site,release_time,origin,fork_length_mm", fish),
        "reaches": ("from,to,km", [[*reach, 4] for reach in reaches]),
        "stations": ("station,line,latitude,longitude", stations),
        "deployments": (
            "receiver,station,start",
            [[f"R{at}", station[0], "2020-04-01"] for at, station in enumerate(stations)],
        ),
        "detections": ("time,receiver,tag", detections),
    }
    return {f"=<s>{name}.csv": _as_csv(*table) for name, table in tables.items()}


def _as_csv(header, rows):
    file = io.StringIO()
    csv.writer(file).writerows([header.split(","), *rows])
    return file.getvalue()
