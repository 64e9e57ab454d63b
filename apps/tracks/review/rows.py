"""What a page shows of a visit or a flag, and what its tick box sends back."""

import json
from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from apps.studies.models import Study
from apps.studies.times import FIRST_YEAR, LAST_YEAR
from apps.tracks.review.deciding import fingerprint
from apps.tracks.review.queue import DOUBTS, FLAG_NAMES
from apps.tracks.rules.tracks import Flag, Status, Visit
from smoltweb.common.text import duration
from smoltweb.common.times import SECOND_US, from_microseconds

BADGES = {Status.ACCEPTED: "good", Status.HELD: "warning", Status.REJECTED: ""}


class Pick(NamedTuple):
    """A fish with the flags that were shown, or one of its visits as it was shown."""

    fish: int
    flags: str = ""
    line: str = ""
    seen: str = ""

    def __str__(self) -> str:
        return json.dumps(self)

    @classmethod
    def of_fish(cls, pk: int, flags: Iterable[Flag]) -> "Pick":
        return cls(pk, " ".join(flag for flag in flags if flag in DOUBTS))

    @classmethod
    def read(cls, text: str) -> "Pick":
        match json.loads(text):
            case [int(fish), str(flags), str(line), str(seen)]:
                (flags + line).encode()  # a broken character could not be quoted in a refusal
                pick = cls(fish, flags, line, seen)
                if not line or FIRST_YEAR <= pick.start.year <= LAST_YEAR:
                    return pick
        raise ValueError(text)

    @property
    def start(self) -> datetime:
        return from_microseconds(int(self.seen.partition("_")[0]))


def visit_row(study: Study, fish: int, visit: Visit) -> dict[str, Any]:
    seconds = (visit.last_us - visit.first_us) / SECOND_US
    return {
        "visit": visit,
        "pick": str(Pick(fish, "", visit.line, fingerprint(visit))),
        "start": f"{from_microseconds(visit.first_us).astimezone(study.zone):%Y-%m-%d %H:%M:%S %Z}",
        "stay": duration(seconds) if seconds else "",
        "badge": "" if visit.other_branch else BADGES[visit.status],
    }


def flag_rows(flags: Mapping[Flag, str], waiting: list[Flag]) -> list[dict[str, Any]]:
    return [
        {
            "name": FLAG_NAMES[flag],
            "evidence": evidence,
            "is_open": flag in waiting,
            "is_settled": flag in DOUBTS and flag not in waiting,
        }
        for flag, evidence in flags.items()
    ]
