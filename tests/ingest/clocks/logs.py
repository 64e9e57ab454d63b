"""Made-up exports of receiver 101."""

from datetime import UTC, datetime, timedelta

from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.detections.downloads import latest_downloads
from tests.ingest.samples import VUE_HEADER

EVENTS_HEADER = "Date and Time (UTC),Receiver,Description,Data,Units\n"


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def vue(*times, tag=1):
    return VUE_HEADER + "".join(f"{time},VR2W-101,A69-1303-{tag}\n" for time in times)


def events(start, end, ahead=0, heard=(), counts=True, stopped=None, downloads=()):
    """Started with a true clock, and downloaded when its own read `end`. `heard` are the days with counts."""
    rows = [(start, "Initialization", "", ""), (start, "PC Time", f"{start} UTC", "")]
    day = at(start[:10])
    while (day := day + timedelta(days=1)) < at(stopped or end):
        stamp = f"{day:%Y-%m-%d %H:%M:%S}"
        rows += [(stamp, "Memory Capacity", 1, "%"), (stamp, "Battery", 3.5, "V")]
        rows += [(stamp, "Daily Pings", 0, "")] * counts
        if f"{day - timedelta(days=1):%Y-%m-%d}" in heard:
            rows.append((stamp, "Daily Detections on A69-1303", 1, ""))
    true = f"{at(end) - timedelta(seconds=ahead):%Y-%m-%d %H:%M:%S} UTC"
    rows += [(time, "Data Upload", "a.vrl", "") for time in (*downloads, end)]
    rows += [(end, "Battery", 3.4, "V"), (end, "PC Time", true, "")]
    return EVENTS_HEADER + "".join(f"{row[0]},VR2W-101,{row[1]},{row[2]},{row[3]}\n" for row in rows)


def silent_fathom(total=0):
    common = "Device Time (UTC),Time,Model,Serial Number"
    days = "".join(f"TEMP,2020-05-{day:02} 00:00:00,,VR2AR-69,101,9\n" for day in range(1, 21))
    return (
        "VEMCO DATA LOG,2.0.0,vdat\n"
        f"DET_DESC,{common},Full ID\nTEMP_DESC,{common},Ambient (deg C)\n"
        f"EVENT_OFFLOAD_DESC,{common},PPM Total Accepted Detections\n"
        f"{days}EVENT_OFFLOAD,2020-05-20 12:00:00,,VR2AR-69,101,{total}\n"
    )


def times(study, **filters):
    """Each detection's corrected time, by its logged one."""
    rows = Browser(study, Filters(**filters)).rows()
    return {row["logged_time"][:-1].replace("T", " "): row["time"][:-1].replace("T", " ") for row in rows}


def proven(study):
    latest = latest_downloads(study)
    return [
        latest.get(each.pk) for each in study.deployments.filter(receiver__serial="101").order_by("start")
    ]
