"""A deployment whose receiver or start was mistyped, and which its mended row would overlap."""

from collections import defaultdict

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.ingest.records.moorings import Key
from apps.ingest.records.questions import Choice, Question
from apps.ingest.versions.earlier import earlier_versions
from apps.ingest.versions.likeness import LONGEST_SURE_SLIP, at_once, plain_serial
from apps.studies.models import Deployment
from smoltweb.common.text import listed

CHOICES = (
    Choice("mended", "Correct the start"),
    Choice("redeployed", "Keep both, and end the earlier one then"),
)


def follow_mended_rows(draft: Draft, deployments: dict[Key, Deployment], rows: dict[Key, Row]) -> None:
    """File each such deployment under its mended row's key, so that the row corrects it."""
    if not (draft.upload and draft.upload.job.is_active):  # an undo reads a file that is saved already
        return
    in_the_way = {(plain_serial(key[0]), key[1]): key for key in overlapped(deployments, rows)}
    if not in_the_way:
        return
    keys = {row.number: key for key, row in rows.items() if key not in deployments}
    sure: dict[Key, Key] = {}
    unsure: dict[Key, Key] = {}
    for earlier in reversed(earlier_versions(draft.upload, [draft])):
        for old, new in earlier.replaced["deployments"].mended if "deployments" in earlier.replaced else ():
            mark = plain_serial(old.values["receiver"]), old.values["start"]
            if mark in in_the_way and new.number in keys:
                was, now = in_the_way.pop(mark), keys.pop(new.number)
                (unsure if was[0] == now[0] and now[1] - was[1] > LONGEST_SURE_SLIP else sure)[was] = now
    if unsure and not draft.from_network:  # a network's sheet leaves the earlier one to be ended
        if draft.ask(_question(draft, deployments, unsure)) == "mended":
            sure |= unsure
        else:
            for was, now in unsure.items():
                draft.change(deployments[was], end=now[1])
    for was, now in sure.items():
        deployments[now] = deployments.pop(was)


def overlapped(deployments: dict[Key, Deployment], rows: dict[Key, Row]) -> list[Key]:
    """The stored deployments that no row names, and that a row would overlap."""
    by_receiver = defaultdict(list)
    for (serial, _), row in rows.items():
        by_receiver[serial].append(row.values)
    return [
        key
        for key, each in deployments.items()
        if key not in rows and any(at_once(vars(each), values) for values in by_receiver[key[0]])
    ]


def _question(draft: Draft, deployments: dict[Key, Deployment], moves: dict[Key, Key]) -> Question:
    starts = listed(
        (f"{deployments[was]} now starts at {draft.study.local(now[1])}" for was, now in moves.items()), 3
    )
    return Question(
        "later_start",
        f"This is a new version of an earlier sheet, and in it receiver {starts}. Was the earlier start "
        "mistyped, or was the receiver put out again?",
        CHOICES,
    )
