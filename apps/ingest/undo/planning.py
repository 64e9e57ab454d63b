"""The records that a study would have without some uploads. Nothing is saved here."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from apps.ingest.models import Detection, Upload
from apps.ingest.undo.naming import Names, changed_columns, field_of, names_by_kind
from apps.ingest.undo.statements import Statements
from apps.ingest.undo.timelines import (
    COVARIATE,
    Key,
    Timeline,
    Values,
    differences,
    read_records,
    read_timelines,
    record_kinds,
    references,
)
from apps.jobs.models import Job
from apps.studies.models import (
    Fish,
    Reach,
    ReleaseGroup,
    River,
    SilentLine,
    Station,
    Study,
    Tag,
    TagCode,
)

MOST_KEPT_LISTED = 100
MOST_NAMED = 1000  # changed values, and records of each kind
# The role that a place must have while a record refers to it so.
ROLES = {
    (Station, "line_id"): "is_line",
    (Reach, "end_id"): "is_line",
    (SilentLine, "line_id"): "is_line",
    (Fish, "recovered_at_id"): "is_line",
    (ReleaseGroup, "release_site_id"): "is_release_site",
}


def live_uploads(study: Study, without: list[Upload]) -> QuerySet[Upload]:
    live = study.uploads.filter(job__status=Job.Status.SUCCEEDED, undone=None)
    return live.exclude(pk__in=[each.pk for each in without])


class Plan:
    """`present` and `target` hold every record of the study, before and after.

    Uploads that were undone earlier count too: what was kept of them goes with the last thing that needed it.
    """

    def __init__(self, study: Study, uploads: list[Upload]) -> None:
        self.study, self.going = study, {each.pk for each in uploads}
        self.names = dict(study.uploads.values_list("pk", "name"))
        self.undone = self.going | set(study.uploads.exclude(undone=None).values_list("pk", flat=True))
        self.present, self.timelines = read_records(study), read_timelines(study)
        self.target = dict(self.present)
        self.users: dict[Key, str] = {}  # for a record that stays only because it is used, by what
        self.touched = {
            key: timeline
            for key, timeline in self.timelines.items()
            if any(version.upload in self.undone for version in timeline.versions)
        }
        if self.touched:
            self._gather_vouches(live_uploads(study, uploads))
            self._settle()

    def _gather_vouches(self, live: QuerySet[Upload]) -> None:
        for timeline in self.timelines.values():
            timeline.vouch_for_own_changes(self.undone)
        since = min(
            version.time
            for timeline in self.touched.values()
            for version in timeline.versions
            if version.upload in self.undone
        )
        Statements(self.study, self.timelines).gather(live.filter(job__finished__gte=since))

    def _settle(self) -> None:
        for key, timeline in self.touched.items():
            self.target.pop(key, None)
            # A sheet removes these when it leaves them unused, so they come back only for a use.
            was_cleared_away = key not in self.present and key[0] in (Tag, ReleaseGroup, River)
            if timeline.is_vouched_for and (timeline.was_left_over or not was_cleared_away):
                self.target[key] = self._standing(key)
        for key in {used for _, _, used in self._uses(self.present) if used[0] in (ReleaseGroup, River)}:
            if key in self.timelines and not self.timelines[key].was_edited:
                self.target.pop(key, None)
        self._keep(self._used_elsewhere())
        while self._keep(
            (used, user[0]) for user, _, used in self._uses(self.target) if user[0] is not TagCode
        ):
            pass
        for kind in (River, ReleaseGroup):
            self._merge_twins(kind)
        self._settle_codes()
        for user, name, used in self._uses(self.target):
            if role := ROLES.get((user[0], name)):
                self.target[used] = self.target[used] | {role: True}

    def _standing(self, key: Key) -> Values:
        """A value that was set with no history is nobody's to take back."""
        timeline = self.timelines[key]
        values, present = timeline.standing_values(), self.present.get(key, {})
        unrecorded = differences(timeline.versions[-1].values, present) & present.keys()
        return values | {name: present[name] for name in unrecorded}

    def _uses(self, records: dict[Key, Values]) -> list[tuple[Key, str, Key]]:
        return [
            (key, name, (kind, values[name]))
            for key, values in records.items()
            for name, kind in references(key[0]).items()
            if values[name]
        ]

    def _used_elsewhere(self) -> Iterator[tuple[Key, Any]]:
        """By rows that are no field records, such as downloads. A detection always has a download."""
        kinds = record_kinds()
        for kind in kinds:
            for relation in kind._meta.related_objects:
                model, name = relation.related_model, relation.field.name
                if model in kinds or model is Detection:
                    continue
                rows = model._base_manager.filter(**{f"{name}__study": self.study})
                if any(each.name == "upload" for each in model._meta.fields):
                    rows = rows.exclude(upload__in=self.going)
                yield from (
                    ((kind, pk), model) for pk in rows.order_by().values_list(name, flat=True).distinct()
                )

    def _keep(self, needed: Iterable[tuple[Key, Any]]) -> bool:
        missing = {key: user for key, user in needed if key not in self.target}
        for key, user in missing.items():
            self.target[key] = self._standing(key)
            self.users[key] = str(user._meta.verbose_name_plural)
        return bool(missing)

    def _merge_twins(self, kind: Any) -> None:
        """One that a sheet cleared away need not come back, if a later sheet has made the same again."""
        firsts: dict[frozenset, Key] = {}
        twins: dict[Key, Key] = {}
        for key in sorted(
            (key for key in self.target if key[0] is kind), key=lambda key: key not in self.present
        ):
            first = firsts.setdefault(frozenset(self.target[key].items()), key)
            if first != key and key not in self.present:
                twins[key] = first
                del self.target[key]
        for user, name, used in self._uses(self.target) if twins else ():
            if used in twins:
                self.target[user] = self.target[user] | {name: twins[used][1]}

    def _settle_codes(self) -> None:
        """Codes go with their tag, and a tag that stays is not left with none."""
        codes: dict[Key, list[Key]] = defaultdict(list)
        for key, timeline in self.timelines.items():
            if key[0] is TagCode:
                codes[Tag, timeline.versions[-1].values["tag_id"]].append(key)
        for tag, own in codes.items():
            if tag not in self.target:
                for key in own:
                    self.target.pop(key, None)
            elif not any(key in self.target for key in own):
                removers = {key: self.timelines[key].versions[-1].upload for key in own}
                last = self.timelines[tag].versions[-1].upload if tag not in self.present else -1
                for key in own:
                    if key in self.present or removers[key] == last:
                        self.target[key] = self._standing(key)

    @property
    def removed(self) -> list[Key]:
        return [key for key in self.present if key not in self.target]

    @property
    def restored(self) -> list[Key]:
        return [key for key in self.target if key not in self.present]

    @property
    def reverted(self) -> list[Key]:
        return [key for key, values in self.target.items() if self.present.get(key, values) != values]

    def summary(self) -> dict[str, Any]:
        def by_kind(keys: list[Key]) -> dict[str, int]:
            return dict(Counter(str(kind._meta.verbose_name_plural) for kind, _ in keys))

        kept = [
            (key, why)
            for key, timeline in self.touched.items()
            if key in self.target and key[0] is not TagCode and (why := self._why_kept(key, timeline))
        ]
        kept.sort(key=lambda each: not self.timelines[each[0]].was_edited)  # what a person did comes first
        changes = [
            (key, column)
            for key in self.reverted
            for column in changed_columns(self.present[key], self.target[key])
        ]
        return {
            "removed": by_kind(self.removed),
            "reverted": by_kind(self.reverted),
            "restored": by_kind(self.restored),
            "removed_records": names_by_kind(self._before, self.removed, MOST_NAMED),
            "restored_records": names_by_kind(self._after, self.restored, MOST_NAMED),
            "change_count": len(changes),
            "changes": [
                {
                    "record": self._before.label(key),
                    "field": field_of(key, column),
                    "old": self._before.value(key, column),
                    "new": self._after.value(key, column),
                }
                for key, column in changes[:MOST_NAMED]
            ],
            "kept_count": len(kept),
            "kept": [{"record": self.label(key), **why} for key, why in kept[:MOST_KEPT_LISTED]],
        }

    def _why_kept(self, key: Key, timeline: Timeline) -> dict[str, Any] | None:
        """The `reason`, and any `upload` that it names."""
        for index, version in enumerate(timeline.versions):
            if version.upload not in self.going or not version.exists:
                continue
            changed = timeline.changed_in(index)
            for vouch in reversed(timeline.vouches):
                names = changed.intersection(vouch.names)
                if vouch.version < index or (index and not names):
                    continue
                what = ", ".join(sorted(name.removeprefix(COVARIATE).removesuffix("_id") for name in names))
                if vouch.upload is None:
                    return {"reason": f"{f'Its {what}' if index else 'It'} was edited afterwards."}
                says = f"gives its {what}" if index else "names it"
                return {"reason": f"{self.source(vouch.upload)} also {says}.", "upload": vouch.upload}
            if not index and key in self.users:
                return {"reason": f"It is used by {self.users[key]}."}
        return None

    def source(self, upload: int) -> str:
        return self.names.get(upload, "A file")

    def label(self, key: Key) -> str:
        return self._after.label(key)

    @cached_property
    def _before(self) -> Names:
        return Names(self.study, self.present, self.target, self.timelines)

    @cached_property
    def _after(self) -> Names:
        return Names(self.study, self.target, self.present, self.timelines)
