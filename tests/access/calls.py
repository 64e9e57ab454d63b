"""A row of the table of routes, and how its address and body are filled in."""

import re
from dataclasses import dataclass, field
from enum import IntEnum

from django.core.files.base import ContentFile

BLANK = re.compile(r"\{(\w+)\.(\w+)\}")


class Least(IntEnum):
    """Who may make a call. From VIEWER to MANAGER it is a role in the study."""

    ANYONE, USER, VIEWER, CREW, ANALYST, MANAGER, SUPERUSER, NOBODY = range(8)


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


@dataclass(frozen=True)
class Call:
    method: str
    address: str
    least: Least
    body: dict = field(default_factory=dict)
    status: int | None = None  # if it is allowed. By default 200 for a GET, and else any under 400.
    changes: bool = True  # whether a write that is allowed alters the database or the stored files
    only: str = ""  # the one visitor whose thing this is, whatever the others' roles
    quiet: bool = False  # whether it is refused with an ordinary page, which changes nothing
    for_upload_token: bool = False

    def __str__(self):
        return f"{self.method} {self.address} {self.body.get('action', '')}".strip()

    @property
    def is_api(self):
        return self.address.startswith("/api/")

    @property
    def is_admin(self):
        return self.address.startswith("/admin/")

    @property
    def blanks(self):
        """Each thing that it names, with the attribute that it is named by."""
        return list(dict.fromkeys(BLANK.findall(f"{self.address} {self.body}")))


def filled(value, things):
    if isinstance(value, dict):
        return {filled(key, things): filled(each, things) for key, each in value.items()}
    if isinstance(value, list):
        return [filled(each, things) for each in value]
    if isinstance(value, File):
        return ContentFile(value.content, value.name)
    if isinstance(value, str):
        return BLANK.sub(lambda blank: str(getattr(things[blank[1]], blank[2])), value)
    return value


class Missing:
    """Stands for a thing that is in no study."""

    ticket = "f" * 32

    def __init__(self, like):
        self.pk = "nonesuch" if isinstance(getattr(like, "pk", 0), str) else 987_654_321

    def __getattr__(self, name):
        return "nonesuch"
