"""The records that only the earlier versions of a file vouch for. Nothing is saved here."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import Any

from django.apps import apps
from django.utils import timezone

from apps.ingest.formats.readers import Reading
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.sheets import draft_file
from apps.ingest.undo.planning import Plan
from apps.ingest.undo.statements import Statements
from apps.ingest.undo.timelines import Key, Timeline
from apps.ingest.uploads.report import items_of
from apps.ingest.versions.earlier import loaded_files
from apps.studies import models
from apps.studies.models import Deployment, Fish, Place, Reach, ReleaseGroup, Station, Tag, TagCode

# The list of a Sheet whose rows are about each kind of record.
LIST_OF: dict[Any, str] = {
    Fish: "fish",
    Station: "stations",
    Place: "release_sites",
    Reach: "reaches",
    Deployment: "deployments",
    Tag: "tags",
    models.Receiver: "receivers",
    models.ReachEvent: "reach_events",
    models.Condition: "conditions",
}


def is_decision(key: Key) -> bool:
    return key[0] is apps.get_model("tracks", "Decision")  # of an app that this one may not import


def versions_replaced(by: Upload, files: Iterable[Upload]) -> Iterator[tuple[Upload, set[str]]]:
    """Each earlier version that its report names, and the lists of it that still stand."""
    named = {str(each.get("sha256")): each.get("standing") or [] for each in items_of(by.report, "replaces")}
    for other in files if named else ():
        if other.sha256 in named and other.job_id < by.job_id:
            yield other, set(named[other.sha256])


class _Statements(Statements):
    """It asks only which records a sheet names, so a long one of fish is drafted no more than once."""

    def add(self, upload: Upload, drafts: list[Draft], time: datetime) -> None:
        """For the upload that is being saved, whose options and answers are not stored yet."""
        for draft in drafts:
            for key, alone, row in self._named(draft.reading, upload, draft):
                self._state(key, alone, row, upload.pk, time)

    def _named(self, reading: Reading, upload: Upload, draft: Draft | None = None) -> Iterator[Any]:
        if reading.format.kind != "fish":
            return super()._named(reading, upload)
        named = (draft or draft_file(self.study, reading, upload)).named.values()
        return (((type(each), each.pk), each, None) for each in named if each.pk)


class Leftovers(Plan):
    """`keys` are the records that could go. Give the `drafts` of an upload that is still being saved."""

    def __init__(self, upload: Upload, drafts: list[Draft] | None = None, is_saved: bool = True) -> None:
        self.upload, self._drafts, self._is_saved = upload, drafts, is_saved
        self._files = {each.pk: each for each in loaded_files(upload.study)} | {upload.pk: upload}
        self.earlier = self._all_before(upload)
        self._standing_lists: dict[int, set[str]] = {}  # of each upload that any other has replaced
        for each in self._files.values():
            for other, lists in versions_replaced(each, self._files.values()):
                self._standing_lists[other.pk] = self._standing_lists.get(other.pk, lists) & lists
        super().__init__(upload.study, [])
        self.used: dict[Key, list[Key]] = defaultdict(list)
        self.used_by: dict[Key, list[Key]] = defaultdict(list)
        for user, _, used in self._uses(self.present):
            self.used[user].append(used)
            self.used_by[used].append(user)
        self.keys = self._find()

    def _all_before(self, upload: Upload) -> set[int]:
        found, waiting = set(), [upload]
        while waiting:
            for other, _ in versions_replaced(waiting.pop(), self._files.values()):
                if other.pk not in found:
                    found.add(other.pk)
                    waiting.append(other)
        return found

    def _gather_vouches(self, live: Any) -> None:
        """`_find` does it, for other records than an undo's."""

    def _settle(self) -> None:
        """Earlier undos are none of its business."""

    def _find(self) -> set[Key]:
        for timeline in self.timelines.values():
            timeline.vouch_for_own_changes(self.undone)
        statements, files = _Statements(self.study, self.timelines), loaded_files(self.study)
        if self._drafts:
            statements.add(self.upload, self._drafts, timezone.now())
        # Where each row of a version changed something, the history tells all that it said.
        unread = [pk for pk in self.earlier if (self._files[pk].report or {}).get("duplicates") != 0]
        statements.gather(files.filter(pk__in=[self.upload.pk, *unread]))
        if not (found := self._unneeded(self._unvouched())):
            return set()
        since = min(self.timelines[key].versions[0].time for key in found)
        # Distances measure whatever reaches there are, and state none.
        others = files.filter(job__finished__gte=since).exclude(kind="distances")
        statements.gather(others.exclude(pk__in=[self.upload.pk, *self.earlier]))
        return self._of_this_file(self._unneeded(self._unvouched()))

    def _vouchers(self, timeline: Timeline) -> set[int]:
        uploads = {vouch.upload for vouch in timeline.vouches}
        return {pk for pk in uploads if pk in self._files and self._files[pk].kind != "distances"}

    def _unvouched(self) -> set[Key]:
        """Those that some replaced file holds, and no other. One that was kept stays kept."""
        kept = self._kept()
        found = set()
        for key, timeline in self.timelines.items():
            if key not in self.present or key[0] is TagCode:
                continue
            vouchers, rows = self._vouchers(timeline), LIST_OF.get(key[0])
            if vouchers and all(rows not in self._standing_lists.get(pk, {rows}) for pk in vouchers):
                kept_at = kept.get((self.kind(key), self.name(key)), 0) if kept else 0
                if any(self._files[pk].job_id > kept_at for pk in vouchers):
                    found.add(key)
        return found

    def _kept(self) -> dict[tuple, int]:
        """By kind and name, the job of the last upload at which it was kept."""
        return {
            (str(each.get("kind")), str(each.get("name"))): upload.job_id
            for upload in sorted(self._files.values(), key=lambda upload: upload.job_id)
            for each in items_of(stored_leftovers(upload), "kept")
        }

    def _unneeded(self, keys: set[Key]) -> set[Key]:
        keys = keys - {key for key, _ in self._used_elsewhere()} if keys else keys
        while needed := self._only_ways(keys) or {
            key for key in keys if any(user not in keys for user in self.needing(key))
        }:
            keys = keys - needed
        return keys

    def needing(self, key: Key) -> list[Key]:
        parts = self.parts_of(key)
        return [user for user in self.used_by[key] if user not in parts]

    def parts_of(self, key: Key) -> list[Key]:
        """What cannot outlive it: a tag's codes, and the decisions on a fish."""
        if key[0] is Tag:
            return [user for user in self.used_by[key] if user[0] is TagCode]
        return list(filter(is_decision, self.used_by[key])) if key[0] is Fish else []

    def _only_ways(self, keys: set[Key]) -> set[Key]:
        """The reaches without which some year's line or release site would be cut off from the river."""
        going = {key for key in keys if key[0] is Reach}
        if not (going and self._is_saved):  # the new version's own reaches are yet to come
            return set()
        in_use = [
            place
            for place in {place for reach in going for place in self.used[reach]}
            if any(
                user[0] is ReleaseGroup or (user[0] is Station and self.used_by[user])
                for user in self.used_by[place]
            )
        ]
        needed: set[Key] = set()
        while in_use:
            reaches = {user for user in self.used_by[in_use.pop()] if user[0] is Reach}
            if reaches <= going:
                in_use += [place for reach in reaches - needed for place in self.used[reach]]
                needed |= reaches
        return needed

    def _of_this_file(self, keys: set[Key]) -> set[Key]:
        """Its earlier versions' own, and those of other mended files that hang together with them."""
        waiting = [key for key in keys if self._vouchers(self.timelines[key]) & self.earlier]
        found = set(waiting)
        while waiting:
            key = waiting.pop()
            joined = keys.intersection([*self.used[key], *self.used_by[key]]) - found
            found |= joined
            waiting += joined
        return found

    def kind(self, key: Key) -> str:
        if key[0] is not Place:
            return str(key[0]._meta.verbose_name).replace(" ", "_")
        values = self.present[key]
        return "line" if values["is_line"] else "release_site" if values["is_release_site"] else "place"

    def name(self, key: Key) -> str:
        return self._before.name(key)

    def going_with(self, chosen: set[Key], never: set[Key]) -> set[Key]:
        """Those of the chosen that can go, and what hangs on them alone."""
        going = {key for key in self.keys - never if key in chosen or self.needing(key)}
        while staying := {key for key in going if any(user not in going for user in self.needing(key))}:
            going -= staying
        return going


def stored_leftovers(upload: Upload) -> dict[str, Any]:
    """A restored report may hold anything."""
    found = (upload.report or {}).get("leftovers")
    return found if isinstance(found, dict) else {}


def is_open(upload: Upload) -> bool:
    return stored_leftovers(upload).get("status") == "open" and not upload.undone
