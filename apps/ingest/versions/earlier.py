"""The uploads that a file is a new version of."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from django.db.models import QuerySet

from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.readers import Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.uploads.stored import read_upload
from apps.ingest.versions.likeness import (
    LISTS,
    Likeness,
    are_named_alike,
    compare,
    is_new_version,
    name_other_years,
)
from apps.jobs.models import Job
from apps.studies.models import Fish, Study


class Earlier(NamedTuple):
    upload: Upload
    replaced: dict[str, Likeness]  # by the name of a Sheet's list
    standing: set[str]  # its other lists, such as a workbook's other sheets

    def as_json(self) -> dict[str, Any]:
        """It is known by its bytes, since a restore gives it another id."""
        return {"name": self.upload.name, "sha256": self.upload.sha256, "standing": sorted(self.standing)}


def loaded_files(study: Study) -> QuerySet[Upload]:
    return study.uploads.filter(job__status=Job.Status.SUCCEEDED, undone=None).exclude(kind="archive")


def earlier_versions(upload: Upload, drafts: list[Draft]) -> list[Earlier]:
    drafts = [draft for draft in drafts if _lists(draft.reading) and not _is_another_layout(draft.reading)]
    kinds = {draft.reading.format.kind for draft in drafts}
    others = loaded_files(upload.study).filter(kind__in=[*kinds, "workbook"] if kinds else [])
    # A plain load of new records under a new name reads no other file.
    repeats = any(map(_names_stored_records, drafts))
    found = []
    for other in others.exclude(pk=upload.pk).defer("report").order_by("job_id"):
        if repeats or are_named_alike(upload.name, other.name):
            with suppress(Unreadable):
                found.append(_compared(upload, drafts, other))
    return [each for each in found if each.replaced]


def _is_another_layout(reading: Reading) -> bool:
    return isinstance(reading.content, Sheet) and bool(reading.content.facts.get("another_layout"))


def _names_stored_records(draft: Draft) -> bool:
    made = {id(record) for records in draft.new.values() for record in records}
    return not draft.named or any(id(record) not in made for record in draft.named.values())


def _lists(reading: Reading) -> dict[str, list[Row]]:
    sheet = reading.content
    return {name: rows for name in LISTS if isinstance(sheet, Sheet) and (rows := getattr(sheet, name))}


def _compared(upload: Upload, drafts: list[Draft], other: Upload) -> Earlier:
    earlier, named_alike = Earlier(other, {}, set()), are_named_alike(upload.name, other.name)
    for old in read_upload(other):
        replaced: dict[str, Likeness] = {}
        for draft in drafts:
            names = (f"{upload.name} {draft.reading.part}", f"{other.name} {old.part}")
            if old.format.kind == draft.reading.format.kind and not name_other_years(*names):
                parts_differ = old.part and draft.reading.part and old.part != draft.reading.part
                replaced |= _replaced_lists(old, draft, named_alike and not parts_differ)
        earlier.replaced.update(replaced)
        earlier.standing.update(_lists(old).keys() - replaced.keys())
    return earlier


def _replaced_lists(old: Reading, draft: Draft, named_alike: bool) -> dict[str, Likeness]:
    olds, news = _lists(old), _lists(draft.reading)
    # The first list is what the sheet is about. The reaches of actel's spatial.csv follow from its stations.
    main = next(iter(olds), None)
    if main not in news or (_is_bare_order(draft.reading) and not _is_bare_order(old)):
        return {}
    if main == "fish":
        news["fish"] = list(_fish_as_stored(draft, news["fish"]))
    found = {name: compare(name, rows, news.get(name, [])) for name, rows in olds.items()}
    if not is_new_version(main, found[main], named_alike):
        return {}
    only_drops = named_alike and not found[main].added
    if main == "stations" and not only_drops and _were_used(draft.study, found[main].dropped):
        return {}  # it is the layout of another time
    return {name: each for name, each in found.items() if name in news or old.format is draft.reading.format}


def _is_bare_order(reading: Reading) -> bool:
    """actel's spatial.txt, which cannot hold the reaches from release sites."""
    sheet = reading.content
    return isinstance(sheet, Sheet) and bool(sheet.chain) and not sheet.chain_is_guessed


def _were_used(study: Study, stations: list[Row]) -> bool:
    used = set(study.deployments.values_list("station__name", flat=True)) if stations else set()
    return any(row.values["station"] in used for row in stations)


def _fish_as_stored(draft: Draft, rows: list[Row]) -> Iterator[Row]:
    """A row that makes a fish repeats no ID, and one that mends a release repeats the fish of the old one."""
    made = set(map(id, draft.new.get(Fish, [])))
    for row in rows:
        fish = draft.named.get(row.number)
        if id(fish) in made:
            yield replace(row, values=row.values | {"fish_id": (None, row.number)})
        elif fish and (group := draft.before.get(fish, {}).get("release_group")):
            is_same_year = group.release_time.year == row.values["release_time"].year
            yield (
                row
                if is_same_year
                else replace(row, values=row.values | {"release_time": group.release_time})
            )
        else:
            yield row
