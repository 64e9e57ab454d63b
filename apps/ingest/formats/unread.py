"""Files that are known but not read, so that each is refused with the true reason."""

import re

from apps.ingest.formats.tables import first_rows
from apps.ingest.formats.times import without_zone

_AS_DETECTIONS = "Put its detections in a sheet with the columns time, receiver and tag."
_AS_SHEETS = "Put its records in the fish, stations or deployments sheet."

# Column keys that together mark a file, what it is, and the remedy.
_BY_COLUMNS = [
    (
        "dateandtime receiver description data",
        "a VUE export of receiver events",
        "Load the detection export.",
    ),
    ("datetime codespace id", "an export in the old layout of VUE", "Export it again from a current VUE."),
    ("vemcodatalog", "a Fathom CSV export", "Export the detections from VUE instead."),
    ("id protocol receiver", "a Thelma Biotel export", _AS_DETECTIONS),
    ("tbrserialnumber", "a Thelma Biotel export", _AS_DETECTIONS),
    ("decimalid hexadecimalid", "a Lotek JSATS export", _AS_DETECTIONS),
    ("datecollected catalognumber", "an OTN detection extract", _AS_DETECTIONS),
    ("detectiontimestamp transmitterid", "a GLATOS detection export", _AS_DETECTIONS),
    ("glatosarray insserialno", "a GLATOS receiver export", _AS_SHEETS),
    ("detectionid acoustictagid", "an ETN detection table", _AS_DETECTIONS),
    ("detectionsreceiver detectionstransmitter", "an ETN detection table", _AS_DETECTIONS),
    ("tagserialnumber acoustictagid", "an ETN table of animals or tags", _AS_SHEETS),
    ("receiverid deploydatetime", "an ETN deployment table", _AS_SHEETS),
    ("receiverid receiverserialnumber", "an ETN receiver table", _AS_SHEETS),
    ("st1 st2", "actel's matrix of distances", "Give lengths in the km column of a reaches sheet."),
]
_HISTORIES = (
    "a file of capture histories",
    "Ready-made histories are fitted with `smoltweb fit --histories`.",
)
_BY_TEXT = [
    (r"\ASite Name:", "an ATS or Teknologic JSATS log", _AS_DETECTIONS),
    (r"\A[^,;\n]+ (--|->|<-) \S", "actel's spatial.txt", "Give the network as a reaches sheet: from and to."),
    (r"(?m)^(/\*.*\*/)?[ \t]*[0-9A-Z.]{2,}[ \t]+-?\d[-\d. \t]*;[ \t]*(/\*.*)?$", *_HISTORIES),
]


def known_but_unread(text: str) -> str | None:
    """The reason for refusing a file that is of no format that is read, if it is one of these."""
    rows = [set(map(without_zone, row.keys)) for row in first_rows(text)]
    found = [
        *(known for keys, *known in _BY_COLUMNS if any(row.issuperset(keys.split()) for row in rows)),
        *(known for pattern, *known in _BY_TEXT if re.search(pattern, text[:10_000])),
    ]
    if any("ch" in row for row in rows):
        found.append(list(_HISTORIES))
    if any(
        "date" in row and not row.isdisjoint({"river", "discharge", "flow", "temperature"}) for row in rows
    ):
        found.append(["an environment sheet", "Give what a model needs of it as columns of the fish sheet."])
    return f"This looks like {found[0][0]}, which cannot be loaded. {found[0][1]}" if found else None
