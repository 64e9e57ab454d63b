"""What people have done to a study's records by hand, in Records or over REST, as their history shows."""

from collections import defaultdict
from collections.abc import Hashable
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from apps.ingest.undo.timelines import Kind, Values, columns, defaults, differences, flat
from apps.studies import models
from apps.studies.models import Study
from apps.studies.models.history import Cause

# The columns by which a sheet would make a record again. A fish's are in `Edits.identity`.
IDENTITIES: dict[Kind, tuple[str, ...]] = {
    models.River: ("name",),
    models.Place: ("name",),
    models.Station: ("name",),
    models.Receiver: ("serial",),
    models.Reach: ("start_id", "end_id"),
    models.Deployment: ("receiver_id", "start"),
    models.TagCode: ("space", "number"),
    models.Fish: ("fish_id", "release_group_id"),
    models.ReachEvent: ("reach_id", "kind", "first_year"),
    models.Condition: ("river_id", "series", "date"),
    models.TestTag: ("test", "life_days", "tag_model", "tag_lot"),
}


class Edit(NamedTuple):
    by: str | None
    at: datetime


class _Version(NamedTuple):
    exists: bool
    values: Values
    cause: str | None  # none for a person
    edit: Edit


class Edits:
    """Of one kind of record. Only the history of records that a person has touched is read."""

    def __init__(self, study: Study, kind: Kind) -> None:
        self.study, self.kind = study, kind
        history = kind.history.filter(study=study)
        touched = history.filter(history_cause=None).values("id")
        about = ("id", "history_type", "history_cause", "history_user__username", "history_date")
        self._versions: dict[int, list[_Version]] = defaultdict(list)
        for row in history.filter(id__in=touched).order_by("history_id").values(*about, *columns(kind)):
            key, change, cause, *edit = map(row.pop, about)
            self._versions[key].append(_Version(change != "-", flat(row), cause, Edit(*edit)))

    def standing(self, key: int) -> dict[str, Edit]:
        """The record's columns whose present values a person gave. An undo may have put one back."""
        authors: dict[tuple[str, str], Edit | None] = {}
        values = defaults(self.kind)
        for version in self._versions.get(key, ()):
            for name in differences(values, version.values) if version.cause != Cause.UNDO else ():
                authors[name, repr(version.values.get(name))] = None if version.cause else version.edit
            values = version.values
        return {
            name: edit for (name, value), edit in authors.items() if edit and value == repr(values.get(name))
        }

    @cached_property
    def retired(self) -> dict[Hashable, Edit]:
        """The identities that a person has deleted or renamed."""
        found: dict[Hashable, Edit] = {}
        for versions in self._versions.values() if self.kind in IDENTITIES else ():
            for earlier, later in pairwise(versions):
                was = self.identity(earlier.values)
                if not later.cause and not (later.exists and self.identity(later.values) == was):
                    found[was] = later.edit
        return found

    def identity(self, values: Values, released: datetime | None = None) -> Hashable:
        """A fish is known by its ID within its year. `released` is for one whose group is not saved yet."""
        if self.kind is not models.Fish:
            return tuple(values[name] for name in IDENTITIES[self.kind])
        released = released or self._releases.get(values["release_group_id"])
        return values["fish_id"], released and released.astimezone(self.study.zone).year

    @cached_property
    def _releases(self) -> dict[int, Any]:
        versions = models.ReleaseGroup.history.filter(study=self.study).order_by("history_id")
        return dict(versions.values_list("id", "release_time"))
