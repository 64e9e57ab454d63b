"""Each record's history, and what it would hold without the uploads that are undone.

A value stands while somebody vouches for it: the person or live upload that set it, or a live sheet
that said the same later on and so left no history.
"""

from bisect import bisect_right
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import UniqueConstraint

from apps.studies.models import Member, Place, Receiver, Station, Study, StudyRecord, Tag
from apps.studies.models.history import Cause

Kind = Any  # a StudyRecord model
Key = tuple[Kind, int]
Values = dict[str, Any]  # by column, with each covariate as one of its own

COVARIATE = "covariates."
POSITION = {"latitude", "longitude"}  # half of one position and half of another is nowhere
MADE_BY_MENTION = (Place, Station, Receiver, Tag)  # other sheets make these, with a name alone


def record_kinds() -> list[Kind]:
    return [
        model
        for model in apps.get_models()
        if issubclass(model, StudyRecord) and not model._meta.proxy and model is not Member
    ]


@cache
def columns(kind: Kind) -> list[str]:
    return [each.attname for each in kind._meta.concrete_fields if each.name not in ("id", "study")]


@cache
def references(kind: Kind) -> dict[str, Kind]:
    kinds = record_kinds()
    return {
        each.attname: each.related_model for each in kind._meta.concrete_fields if each.related_model in kinds
    }


@cache
def defaults(kind: Kind) -> Values:
    """What the optional columns hold where no file gives them."""
    naming = {
        name for each in kind._meta.constraints if isinstance(each, UniqueConstraint) for name in each.fields
    }
    optional = [each for each in kind._meta.concrete_fields if each.blank or each.has_default()]
    return flat({each.attname: each.get_default() for each in optional if each.name not in {"id", *naming}})


def flat(row: dict[str, Any]) -> Values:
    covariates = row.pop("covariates", None) or {}
    return row | {COVARIATE + name: value for name, value in covariates.items()}


def as_record(study: Study, key: Key, values: Values) -> Any:
    kind, pk = key
    plain = {name: value for name, value in values.items() if not name.startswith(COVARIATE)}
    if "covariates" in columns(kind):
        plain["covariates"] = {name[len(COVARIATE) :]: values[name] for name in values if name not in plain}
    return kind(pk=pk, study=study, **plain)


def differences(one: Values, other: Values) -> set[str]:
    names = {name for name in {*one, *other} if one.get(name) != other.get(name)}
    return names | POSITION if names & POSITION else names


class Version(NamedTuple):
    time: datetime
    exists: bool
    values: Values
    upload: int | None  # none for an edit in the admin or over REST
    cause: str | None


class Vouch(NamedTuple):
    """That one version is right about whether the record exists, and about these columns."""

    version: int
    names: Collection[str]
    upload: int | None


@dataclass
class Timeline:
    kind: Kind
    versions: list[Version] = field(default_factory=list)
    vouches: list[Vouch] = field(default_factory=list)

    def at(self, time: datetime) -> int | None:
        count = bisect_right(self.versions, time, key=lambda version: version.time)
        return count - 1 if count else None

    def changed_in(self, index: int) -> set[str]:
        values = self.versions[index].values
        return differences(self.versions[index - 1].values, values) if index else set(values)

    def vouch_for_own_changes(self, undone: Collection[int]) -> None:
        self.vouches += [
            Vouch(index, self.changed_in(index), version.upload)
            for index, version in enumerate(self.versions)
            if version.upload not in undone
        ]

    @property
    def is_vouched_for(self) -> bool:
        return bool(self.vouches) and self.versions[max(each.version for each in self.vouches)].exists

    @property
    def was_edited(self) -> bool:
        return any(version.upload is None for version in self.versions)

    @property
    def was_left_over(self) -> bool:
        return self.versions[-1].cause == Cause.LEFTOVER

    def standing_values(self) -> Values:
        values = dict(self._unvouched_values())
        for vouch in sorted(self.vouches, key=lambda each: each.version):
            given = self.versions[vouch.version].values
            values |= {name: given.get(name) for name in vouch.names}
        return {
            name: value
            for name, value in values.items()
            if value is not None or not name.startswith(COVARIATE)
        }

    def _unvouched_values(self) -> Values:
        """A person who edits a record adopts it. Otherwise it is as another file would have made it."""
        values = self.versions[0].values
        for version in self.versions:
            if version.upload is None:
                return values
            if version.cause == Cause.UNDO:
                values = version.values
        if not (self.vouches or self.kind in MADE_BY_MENTION):
            return values
        return {name: value for name, value in values.items() if not name.startswith(COVARIATE)} | defaults(
            self.kind
        )


def read_timelines(study: Study) -> dict[Key, Timeline]:
    timelines: dict[Key, Timeline] = {}
    for kind in record_kinds():
        about = ("id", "history_date", "history_type", "history_cause", "history_upload")
        for row in kind.history.filter(study=study).order_by("history_id").values(*about, *columns(kind)):
            pk, time, change, cause, upload = map(row.pop, about)
            timeline = timelines.setdefault((kind, pk), Timeline(kind))
            # With nothing known of the record before a change, there is nothing to go back to.
            if not timeline.versions and change != "+":
                upload = None
            timeline.versions.append(Version(time, change != "-", flat(row), upload, cause))
    return timelines


def read_records(study: Study) -> dict[Key, Values]:
    return {
        (kind, row.pop("id")): flat(row)
        for kind in record_kinds()
        for row in kind.objects.filter(study=study).values("id", *columns(kind))
    }
