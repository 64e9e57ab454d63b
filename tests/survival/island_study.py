"""The sheets of a made-up study with an island and a dam, and its truth."""

from datetime import datetime, timedelta
from random import Random

REACHES = """from,to,km,reach_type
Trap,Fork,8,free_flowing
Fork,Mill pond,2,free_flowing
Fork,Back channel,2,free_flowing
Mill pond,Tailrace,1,dam
Tailrace,Join,3,free_flowing
Back channel,Join,5,free_flowing
Join,Bay,6,free_flowing
"""
MILL, BACK = ["Fork", "Mill pond", "Tailrace", "Join", "Bay"], ["Fork", "Back channel", "Join", "Bay"]
LINES = [*MILL, "Back channel"]
MILL_SHARE, AT_THE_DAM, ELSEWHERE, HEARD = 0.7, {"hatchery": 0.8, "wild": 0.5}, 0.95, 0.9


def sheets():
    random, fish, detections = Random(7), [], []
    for number in range(1, 601):
        origin, time = ("hatchery", "wild")[number % 2], datetime(2020, 5, 1, 12)
        fish.append(f"F{number},A69-1303-{number},Made up,Trap,{time},{origin},{random.gauss(160, 15):.0f}")
        for line in MILL if random.random() < MILL_SHARE else BACK:
            time += timedelta(hours=random.uniform(6, 20))
            if random.random() > (AT_THE_DAM[origin] if line == "Tailrace" else ELSEWHERE):
                break
            if random.random() < HEARD:
                detections.append(f"{time:%Y-%m-%dT%H:%M:%SZ},R{LINES.index(line)},A69-1303-{number}")
    tables = {
        "fish": ["fish_id,tag,river,release_site,release_time,origin,fork_length_mm", *fish],
        "reaches": REACHES.splitlines(),
        "stations": ["station,line", *(f"S{at},{line}" for at, line in enumerate(LINES))],
        "deployments": [
            "receiver,station,start,end",
            *(f"R{at},S{at},2020-04-01,2020-12-01" for at in range(len(LINES))),
        ],
        "detections": ["time,receiver,tag", *detections],
    }
    return {f"{name}.csv": "\n".join(lines) + "\n" for name, lines in tables.items()}
