"""What live uploads say of the records. A row that changed nothing left no history, so it is read again."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from datetime import datetime
from io import BufferedReader
from typing import Any, cast

from django.db.models import QuerySet

from apps.ingest.formats.detections import INVALID
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.models import Download, Upload
from apps.ingest.models.undos import InTheWay
from apps.ingest.records.river.drafting import IS_PART
from apps.ingest.records.sheets import draft_file
from apps.ingest.undo.timelines import COVARIATE, Key, Timeline, Vouch, defaults, references
from apps.ingest.uploads.stored import open_upload, read_upload
from apps.studies.models import Deployment, Reach, Receiver, Study, Tag, TagCode

WITHOUT_SHEETS = ("detections", "events", "histories", "archive")


def _cannot_tell(upload: Upload, why: str) -> InTheWay:
    return InTheWay(
        f"{upload.name} may hold some of the same data, and cannot be read again to "
        f"find out. {why} Put the file back from a backup, or undo that upload first.",
        upload,
    )


def read_again(upload: Upload) -> list[Reading]:
    try:
        with open_upload(upload) as file:
            digest = hashlib.file_digest(cast(BufferedReader, file), "sha256").hexdigest()
            if digest != (upload.utf8_sha256 or upload.sha256):
                raise Unreadable("Its copy in the data folder has been changed.")
        # A worksheet that was passed over then may be of a format that is read now.
        report = upload.report or {}
        unread = report.get("unread_sheets", [])
        # Where the report counts no invalid row, there is none, or they were loaded before any was left out.
        readings = read_upload(upload, keeps_invalid=INVALID not in report.get("left_out", {}))
        readings = [reading for reading in readings if reading.part not in unread]
        if found := errors(problem for reading in readings for problem in reading.problems):
            raise Unreadable(*found)
    except Unreadable as error:
        missing = isinstance(error.__cause__, OSError)
        why = "It is missing from the data folder." if missing else error.problems[0].message
        raise _cannot_tell(upload, why) from error
    return readings


def _apart(sheet: Sheet) -> Iterator[tuple[Sheet, list[Row]]]:
    """A draft tells of one record for each row, and a row can give a station and two reaches."""
    kinds = {each.name: getattr(sheet, each.name) for each in fields(sheet) if each.type == list[Row]}
    for kind, rows in kinds.items():
        turns: dict[int, list[Row]] = defaultdict(list)
        seen: Counter[int] = Counter()
        for row in rows:
            turns[seen[row.number]].append(row)
            seen[row.number] += 1
        for turn in turns.values():
            only: dict[str, Any] = {name: [] for name in kinds} | {kind: turn}
            yield replace(sheet, facts=sheet.facts | {IS_PART: True}, **only), turn


def _ends(reach: Timeline, version: int) -> list[int]:
    return [reach.versions[version].values[name] for name in ("start_id", "end_id")]


class Statements:
    """Adds to the timelines the vouches of these uploads."""

    def __init__(self, study: Study, timelines: dict[Key, Timeline]) -> None:
        self.study, self.timelines = study, timelines
        self.codes: dict[int, list[Timeline]] = defaultdict(list)
        for (kind, _), timeline in timelines.items():
            if kind is TagCode:
                self.codes[timeline.versions[-1].values["tag_id"]].append(timeline)

    def gather(self, uploads: QuerySet[Upload]) -> None:
        downloads = Download.objects.filter(upload__in=uploads)
        for receiver, holder, time in downloads.values_list("receiver", "upload", "upload__job__finished"):
            timeline = self.timelines.get((Receiver, receiver))
            if timeline and time and (at := timeline.at(time)) is not None:
                timeline.vouches.append(Vouch(at, {"model"}, holder))
        named: set[tuple[Key, int | None]] = set()
        read: set[int | None] = set()
        for upload in uploads.exclude(kind__in=WITHOUT_SHEETS).select_related("job", "study"):
            read.add(upload.pk)
            for reading in read_again(upload):
                for key, alone, row in self._named(reading, upload):
                    self._state(key, alone, row, upload.pk, upload.job.finished or upload.job.created)
                    named.add((key, upload.pk))
        # To cut a deployment short, or to put it at its own year's station, is not to say that it took place.
        for key, timeline in self.timelines.items():
            if key[0] is Deployment and all(
                each.upload in read and (key, each.upload) not in named for each in timeline.vouches
            ):
                timeline.vouches.clear()

    def _named(self, reading: Reading, upload: Upload) -> Iterator[tuple[Key, Any, Row]]:
        """Each row's stored record, and the record that the row would make in a study of its own."""
        if not isinstance(reading.content, Sheet):
            return
        empty = Study(name=self.study.name, timezone=self.study.timezone)
        for sheet, rows in _apart(reading.content):
            only = replace(reading, content=sheet)
            stored, alone = draft_file(self.study, only, upload).named, draft_file(empty, only).named
            for row in rows:
                if (record := stored.get(row.number)) and record.pk:
                    yield (type(record), record.pk), alone.get(row.number, record), row

    def _state(self, key: Key, alone: Any, row: Row | None, upload: int, time: datetime) -> None:
        kind, pk = key
        if not (timeline := self.timelines.get(key)) or (at := timeline.at(time)) is None:
            return
        if kind is Reach and _ends(timeline, at) != _ends(timeline, -1):
            return  # the record was then only a part of the row's reach, which another year's line had split
        values, unsaid = timeline.versions[at].values, defaults(kind)
        related = {name: getattr(alone, name.removesuffix("_id")) for name in references(kind)}
        said = {
            name
            for name in values
            if not name.startswith(COVARIATE)
            and (name not in unsaid or related.get(name, getattr(alone, name)) != unsaid[name])
        }
        if row and kind not in (Tag, Receiver):  # an empty cell says something too, except in lists of these
            covariates = {COVARIATE + name.lower() for name in (*row.covariates, *row.namesakes)}
            said |= {name for name in values if name.removesuffix("_id") in row.namesakes}
            said |= values.keys() & row.values.keys()
            said |= {name for each in timeline.versions for name in each.values if name.lower() in covariates}
        timeline.vouches.append(Vouch(at, said, upload))
        for name, other in related.items():
            if other and values[name]:
                self._state((references(kind)[name], values[name]), other, None, upload, time)
        for code in self.codes[pk] if kind is Tag else ():
            if (then := code.at(time)) is not None:
                code.vouches.append(Vouch(then, set(code.versions[then].values), upload))
