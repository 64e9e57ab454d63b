"""What a person calls the records of an undo's plan, and their values."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime
from functools import cached_property
from typing import Any

from apps.ingest.records.draft import BOOKKEEPING
from apps.ingest.undo.timelines import COVARIATE, Key, Timeline, Values, as_record, references
from apps.studies.models import (
    Condition,
    Deployment,
    Fish,
    Place,
    Reach,
    ReachEvent,
    ReleaseGroup,
    Study,
    Tag,
    TagCode,
    TestTag,
)
from apps.studies.models.labels import labels_of
from apps.studies.times import write_time

Records = dict[Key, Values]


class Names:
    """A record is named as it stands in `records`, or else in `others`, or else as it last was."""

    def __init__(
        self, study: Study, records: Records, others: Records, timelines: dict[Key, Timeline]
    ) -> None:
        self._study, self._records, self._others, self._timelines = study, records, others, timelines

    def label(self, key: Key) -> str:
        return f"{'place' if key[0] is Place else key[0]._meta.verbose_name} {self.name(key)}"

    def name(self, key: Key) -> str:
        kind, pk = key
        values = self._values(key)
        others = [
            self.name((other, values[name]))
            for name, other in references(kind).items()
            if kind in (Reach, Deployment, ReachEvent)
        ]
        if kind is Reach:
            return " to ".join(others)
        if kind is Deployment:
            return f"{' at '.join(others)} from {self._study.local(values['start'])}"
        if kind is ReachEvent:
            return f"{values['kind']} at {others[0]} from {values['first_year']}"
        if kind is Condition:
            return f"{values['series']} on {values['date']}"
        if kind is TestTag:
            return str(as_record(self._study, key, values))
        if kind is TagCode:
            return "-".join(filter(None, [values["space"], values["number"]]))
        if kind is Tag:
            return "|".join(map(self.name, self._codes.get(pk, ()))) or str(pk)
        if kind is Fish:
            return self._fish.get(key) or str(values["fish_id"])
        if kind is ReleaseGroup and (time := self._study.local(values["release_time"])) not in values["name"]:
            return f"{values['name']} ({self.name((Place, values['release_site_id']))}, {time})"
        return str(values.get("name") or values.get("serial") or pk)

    def value(self, key: Key, column: str) -> Any:
        """As an upload's report gives one."""
        value = self._values(key).get(column)
        if value and (kind := references(key[0]).get(column)):
            return self.name((kind, value))
        if isinstance(value, datetime):
            return write_time(value, self._study.zone)
        return value.isoformat() if isinstance(value, date) else value

    def _values(self, key: Key) -> Values:
        return self._records.get(key) or self._others.get(key) or self._timelines[key].versions[-1].values

    @cached_property
    def _codes(self) -> dict[int, list[Key]]:
        found: dict[int, list[Key]] = {}
        for records in (self._others, self._records):
            codes = defaultdict(list)
            for key in (key for key in records if key[0] is TagCode):
                codes[records[key]["tag_id"]].append(key)
            found |= codes
        return found

    @cached_property
    def _fish(self) -> dict[Key, str]:
        fish = {
            key: (values["fish_id"], self._values((ReleaseGroup, values["release_group_id"]))["release_time"])
            for key, values in self._records.items()
            if key[0] is Fish
        }
        return labels_of(fish, self._study)


def changed_columns(old: Values, new: Values) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name) and name not in BOOKKEEPING]


def field_of(key: Key, column: str) -> str:
    return column.removesuffix("_id") if column in references(key[0]) else column.removeprefix(COVARIATE)


def names_by_kind(names: Names, keys: Iterable[Key], most: int) -> dict[str, list[str]]:
    listed: dict[str, list[str]] = defaultdict(list)
    for key in keys:
        if len(own := listed[str(key[0]._meta.verbose_name_plural)]) < most:
            own.append(names.name(key))
    return dict(listed)
