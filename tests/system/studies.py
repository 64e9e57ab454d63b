"""A made-up study of 100 fish, and what the tests ask of any result."""

from collections import Counter

from tests.ingest.samples import VUE_HEADER

# 80 fish reach A and 60 reach B. A hears three quarters of them, and B all.
HISTORIES = ["111"] * 30 + ["011"] * 9 + ["110"] * 15 + ["010"] * 6 + ["100"] * 15 + ["000"] * 25
LINES = "ABC"
MADE_UP = {
    "download.csv": VUE_HEADER
    + "".join(
        f"2020-05-0{2 + at} 03:00:00,VR2W-10{at},A69-1303-{fish}\n"
        for fish, history in enumerate(HISTORIES, 1)
        for at, mark in enumerate(history)
        if mark == "1"
    ),
    "fish.csv": "fish_id,tag,river,release_site,release_time\n"
    + "".join(f"F{fish},A69-1303-{fish},Made up,Trap,2020-05-01 12:00\n" for fish in range(1, 101)),
    "reaches.csv": "from,to\nTrap,A\nA,B\nB,C\n",
    "stations.csv": "station,line\n" + "".join(f"{line}1,{line}\n" for line in LINES),
    "deployments.csv": "receiver,station,start,end\n"
    + "".join(f"10{at},{line}1,2020-04-20 08:00,2020-12-20 08:00\n" for at, line in enumerate(LINES)),
}
WITH_A_DAM = MADE_UP | {
    "reaches.csv": "from,to,km,reach_type\nTrap,A,2,dam\nA,B,9,free_flowing\nB,C,2,free_flowing\n"
}


def heard(histories):
    return Counter(line for fish in histories["fish"] for line in fish["heard"])


def survivals(result):
    return {(row["from"], row["to"]): row for row in result["estimates"] if row["quantity"] == "survival"}


def detections(result):
    return {row["line"]: row for row in result["estimates"] if row["quantity"] == "detection"}
