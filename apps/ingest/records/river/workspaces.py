"""The sheets that a study has loaded, and which year's stations each of them goes with."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.river.matching import Spot, position_of
from apps.ingest.records.river.names import Names, names_used
from apps.ingest.uploads.stored import read_upload
from apps.jobs.models import Job

SENDING_DIGITS = 16  # of an upload's `folder`, which the folders of one command or drop share
LAST_FOLDER = "last_folder"  # with an upload's answers: where loaded stations came again, as a later year's


@dataclass(eq=False)
class Loaded:
    """A sheet in its own names, and the study's names that it was read with."""

    upload: Upload | None  # none for one that is only inspected
    sheet: Sheet
    names: Names

    @cached_property
    def spots(self) -> list[Spot]:
        return [
            Spot(at["station"], at["line"], position_of(at.get("latitude"), at.get("longitude")))
            for at in (row.values for row in self.sheet.stations)
        ]

    @cached_property
    def lines(self) -> set[str]:
        ends = {row.values["to"] for row in (*self.sheet.reaches, *self.sheet.reach_events)}
        return {spot.line for spot in self.spots} | ends | set(self.sheet.chain)

    @cached_property
    def stations(self) -> set[str]:
        return {row.values["station"] for row in (*self.sheet.stations, *self.sheet.deployments)}

    @property
    def turn(self) -> float:
        return self.upload.job_id if self.upload else float("inf")

    def came_with(self, other: "Loaded") -> bool:
        return not self._folders.isdisjoint(other._folders)

    def came_beside(self, other: "Loaded") -> bool:
        """From another folder of the same command or drop."""
        return (
            self._folder != other._folder and self._folder[:SENDING_DIGITS] == other._folder[:SENDING_DIGITS]
        )

    @property
    def _folder(self) -> str:
        return self.upload.folder if self.upload else ""

    @property
    def _folders(self) -> set[str]:
        again = self.upload.answers.get(LAST_FOLDER, "") if self.upload else ""
        return {self._folder, str(again)} - {""}

    def misfit(self, layout: "Loaded") -> tuple[int, int]:
        """How many of its names that layout lacks, and how many of that layout's it leaves out."""
        if self.sheet.metres is not None:
            labels = {start for start, _ in self.sheet.metres if start[:2] == "st" and start[2:].isdigit()}
            sizes = len(layout.spots), len(layout.spots) + len(layout.sheet.release_sites)
            return int(len(labels) not in sizes), int(len(labels) != sizes[0])
        if self.sheet.fish:
            sites = {row.values["station"] for row in layout.sheet.release_sites} | layout.lines
            cells = [row.namesakes.get("recovered_at") for row in self.sheet.fish]
            named = {cell.as_field for cell in cells if cell} | {
                row.values.get("release_site") for row in self.sheet.fish
            }
            return len(named - sites - {None, ""}), 0
        own, theirs = (self.stations, layout.stations) if self.stations else (self.lines, layout.lines)
        return len(own - theirs), len(theirs - own)


def loaded(draft: Draft, kind: str, actel_only: bool = False) -> list[Loaded]:
    """The study's other sheets of this kind that are not undone, oldest first."""
    found = []
    for upload in _uploads(draft, kind):
        if actel_only and (upload.report or {}).get("format") != "actel":
            continue
        with suppress(OSError, Unreadable):
            found += [
                Loaded(upload, reading.content, names_used(upload, reading.part))
                for reading in read_upload(upload)
                if isinstance(reading.content, Sheet) and reading.format.kind == kind
            ]
    return found


def any_renamed(draft: Draft) -> bool:
    """Whether any sheet of stations has names of its own. It reads no file."""
    reports = [upload.report or {} for upload in _uploads(draft, "stations")]
    return any("names" in each for report in reports for each in (report, *report.get("parts", [])))


def note_folder(layout: Upload, folder: str) -> None:
    """A year may have an earlier year's very stations, and its other files then go with those."""
    layouts = layout.study.uploads.filter(kind="stations", job__status=Job.Status.SUCCEEDED, undone=None)
    if folder and layouts.contains(layout) and layouts.filter(report__has_key="names").exists():
        layouts.filter(pk=layout.pk).update(answers=layout.answers | {LAST_FOLDER: folder})


def _uploads(draft: Draft, kind: str) -> list[Upload]:
    if draft.study.pk is None:
        return []
    uploads = draft.study.uploads.filter(job__status=Job.Status.SUCCEEDED, undone=None)
    return [
        upload
        for upload in uploads.filter(kind__in=[kind, "workbook"]).order_by("job_id")
        if upload != draft.upload
        and (
            upload.kind == kind
            or any(each["kind"] == kind for each in (upload.report or {}).get("parts", []))
        )
    ]


def best_fits(sheet: Loaded, layouts: Iterable[Loaded]) -> list[Loaded]:
    """The layouts that a sheet may go with: its folder's, or else those that have most nearly its names."""
    layouts = list(layouts)
    layouts = [each for each in layouts if each.came_with(sheet)] or layouts
    least = min((sheet.misfit(each) for each in layouts), default=None)
    return [each for each in layouts if sheet.misfit(each) == least]
