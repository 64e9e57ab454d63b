"""A file's own names for lines, stations and release sites, and the study's for the same things."""

import re
from collections.abc import Container
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.studies.models.fields import NAME_LENGTH


@dataclass
class Names:
    """Each holds only the names that differ. A report keeps them, so that a file never changes meaning."""

    lines: dict[str, str] = field(default_factory=dict)
    stations: dict[str, str] = field(default_factory=dict)
    release_sites: dict[str, str] = field(default_factory=dict)
    station_lines: dict[str, str] = field(default_factory=dict)  # of stations that are not on their array's

    def __post_init__(self) -> None:
        for names in (self.lines, self.stations, self.release_sites):
            for name in [name for name, other in names.items() if name == other]:
                del names[name]

    def __bool__(self) -> bool:
        return bool(self.as_json())

    def line(self, name: str) -> str:
        return self.lines.get(name, name)

    def station(self, name: str) -> str:
        return self.stations.get(name, name)

    def place(self, name: str) -> str:
        return self.release_sites.get(name) or self.line(name)

    def as_json(self) -> dict[str, Any]:
        return {kind: names for kind, names in vars(self).items() if names}


def is_loaded(upload: Upload | None) -> bool:
    return upload is not None and upload.job.status == Job.Status.SUCCEEDED


def names_used(upload: Upload, part: str | None) -> Names:
    report = upload.report or {}
    report = next((each for each in report.get("parts", []) if each["name"] == part), report)
    return Names(**{kind: dict(names) for kind, names in report.get("names", {}).items()})


def free_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name[: NAME_LENGTH - 8]} ({number})" for number in count(2))
    return name if name not in taken else next(each for each in numbered if each not in taken)


def first_name(name: str) -> str:
    """What `free_name` was given."""
    return re.sub(r" \([0-9]+\)$", "", name)


def translated(sheet: Sheet, names: Names) -> Sheet:
    """The sheet in the study's names."""
    if not names:
        return sheet

    def station(row: Row) -> Row:
        name = row.values["station"]
        line = names.station_lines.get(name) or names.line(row.values["line"])
        return _with(row, station=names.station(name), line=line)

    def deployment(row: Row) -> Row:
        row = _with(row, station=names.station(row.values["station"]))
        if line := row.defaults.get("line"):
            row.defaults = row.defaults | {"line": names.line(line)}
        return row

    def reach(row: Row) -> Row:
        return _with(row, **{"from": names.place(row.values["from"]), "to": names.line(row.values["to"])})

    def fish(row: Row) -> Row:
        row = _with(row)
        for values in (row.values, row.defaults):
            if site := values.get("release_site"):
                values["release_site"] = names.place(site)
        if (cell := row.namesakes.get("recovered_at")) and cell.as_field:
            row.namesakes = row.namesakes | {
                "recovered_at": cell._replace(as_field=names.line(cell.as_field))
            }
        return row

    reaches = [reach(row) for row in sheet.reaches]
    return replace(
        sheet,
        stations=[station(row) for row in sheet.stations],
        release_sites=[_with(row, station=names.place(row.values["station"])) for row in sheet.release_sites],
        # Two of the file's lines may be one of the study's.
        reaches=[
            new
            for old, new in zip(sheet.reaches, reaches, strict=True)
            if new.values["from"] != new.values["to"] or old.values["from"] == old.values["to"]
        ],
        reach_events=[reach(row) for row in sheet.reach_events],
        deployments=[deployment(row) for row in sheet.deployments],
        fish=[fish(row) for row in sheet.fish],
        chain=list(dict.fromkeys(map(names.line, sheet.chain))),
    )


def _with(row: Row, **values: Any) -> Row:
    return replace(row, values=row.values | values, defaults=dict(row.defaults))
