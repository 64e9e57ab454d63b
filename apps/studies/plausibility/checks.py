"""Which checks each kind of record gets, and the rest of its study that it is judged against."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.utils import timezone

from apps.studies.identifiers import Code, same_code
from apps.studies.measurements import Size
from apps.studies.models import (
    Deployment,
    Fish,
    Outage,
    ReleaseGroup,
    Study,
    StudyRecord,
    Tag,
    TagCode,
    TestTag,
)
from apps.studies.plausibility import dates
from apps.studies.plausibility.amounts import Amounts, Sizes, life_slip
from apps.studies.plausibility.codes import Codes
from apps.studies.plausibility.dates import Periods, Seasons, Tense, span
from apps.studies.plausibility.slips import Level, Slip

LIFE_MARGIN = 1.4
TIMES: dict[type, dict[str, tuple[str, Tense]]] = {
    ReleaseGroup: {"release_time": ("The release", Tense.PLANNED)},
    Fish: {"recovered_time": ("The recovery", Tense.PAST)},
    Tag: {"activation_time": ("The activation", Tense.PLANNED)},
    Deployment: {
        "start": ("The deployment's start", Tense.PLANNED),
        "end": ("The deployment's end", Tense.EXPECTED),
    },
    Outage: {"start": ("The outage's start", Tense.PLANNED), "end": ("The outage's end", Tense.EXPECTED)},
}


class Checks:
    """The study as it would be with the `drafted` records saved. It reads only what a check asks for.

    Its methods take values, so that a whole study is checked without making a record of each row.
    """

    def __init__(self, study: Study, drafted: Iterable[StudyRecord] = (), *, is_sheet: bool = False) -> None:
        self.study, self.now, self.is_sheet = study, timezone.now(), is_sheet
        self._drafted: dict[type, list[Any]] = defaultdict(list)
        for record in drafted:
            self._drafted[type(record)].append(record)

    def of_record(self, record: Any, changed: Collection[str] | None = None) -> list[Slip]:
        """With `changed`, only what those fields bring about: an old slip must not block another edit."""
        if changed is not None and not changed:
            return []
        kind = type(record)
        found = [self.of_time(kind, field, getattr(record, field)) for field in TIMES.get(kind, ())]
        if kind is Fish:
            size, tag = Size(record.fork_length_mm, record.mass_g), record.tag
            found += [
                self.of_size(size, record.species, record.is_predator),
                self.of_life(Fish, record.tag_life_days, tag.model if tag else ""),
            ]
            life = record.tag_life_days or (tag and tag.life_days)
            found.append(self.of_activation(record.activation_time, record.release_time, life))
        elif kind in (Tag, TestTag):
            found.append(
                self.of_life(kind, record.life_days, record.model if kind is Tag else record.tag_model)
            )
        elif kind is TagCode:
            is_new = changed is None or not {"space", "number"}.isdisjoint(changed)
            return list(filter(None, [self.of_code(record.code)])) if is_new else []
        return [
            slip
            for slip in found
            if slip and (changed is None or slip.field in changed or slip.against in changed)
        ]

    def of_code(self, code: Code) -> Slip | None:
        slip = self._codes.slip(code)
        return None if slip and same_code(code) in self._heard else slip

    def of_size(self, size: Size, species: str, is_predator: bool) -> Slip | None:
        return self._sizes[species.casefold(), bool(is_predator)].slip(size) if any(size) else None

    def of_life(self, kind: type, days: float | None, model: str) -> Slip | None:
        if not days:
            return None
        field = "tag_life_days" if kind is Fish or self.is_sheet else "life_days"
        return life_slip(field, days, self._lives[kind is TestTag, model], may_be_short=kind is TestTag)

    def of_activation(
        self, activated: datetime | None, released: datetime, life_days: float | None
    ) -> Slip | None:
        """A fish's. It is never after the release, whose own check finds one in the future."""
        if activated is None:
            return None
        if (age := released - activated) < max(dates.SEASON_APART, timedelta(days=life_days or 0)):
            return None
        when = self.study.local(activated)
        message = f"The activation at {when} is {span(age)} before the release. Check the year."
        return Slip("early_activation", Level.UNUSUAL, "activation_time", message)

    def of_time(self, kind: type, field: str, time: datetime | None) -> Slip | None:
        if time is None:
            return None
        what, tense = TIMES[kind][field]
        found = dates.out_of_time(time, self.now, tense)
        if not found and time <= self.now and field != "activation_time":
            found = self._of_deployment(time) if kind is Deployment else self._of_event(kind, time)
        if not found:
            return None
        code, level, fault = found
        return Slip(code, level, field, f"{what} at {self.study.local(time)} {fault}")

    def _of_deployment(self, time: datetime) -> tuple[str, Level, str] | None:
        # A mooring may stay out for some years after the others, so one end alone must be further off.
        gap = self._fieldwork.apart(time)
        if not gap or (gap < dates.FAR_APART and time not in self._lone_deployments):
            return None
        return (
            "years_apart",
            Level.UNUSUAL,
            f"is {span(gap)} from the study's other fieldwork. Check the year.",
        )

    def _of_event(self, kind: type, time: datetime) -> tuple[str, Level, str] | None:
        unheard = self._deployed.distance(time)
        is_covered = unheard is not None and unheard <= dates.PLANNED
        if kind is ReleaseGroup:
            if self.is_sheet and (gap := self._sheet_releases.apart(time)):
                level = Level.DOUBTFUL if gap > dates.FAR_APART and not is_covered else Level.UNUSUAL
                return (
                    "years_apart",
                    level,
                    f"is {span(gap)} from the sheet's other releases. Check the year.",
                )
            gap = None if is_covered else self._releases.apart(time)
            if gap and (unheard or gap > dates.YEARS_APART):
                return (
                    "years_apart",
                    Level.UNUSUAL,
                    f"is {span(gap)} from the study's other releases. Check the year.",
                )
        if self.is_sheet and kind is ReleaseGroup:
            return None  # another year's fish are loaded before its deployments
        # A tag may be found long after the receivers are in.
        if unheard and unheard > (dates.FAR_APART if kind is Fish else dates.YEARS_APART):
            fault = (
                f"is {span(unheard)} from every deployment. Check the year, or add that year's deployments."
            )
            return "no_deployment_near", Level.UNUSUAL, fault
        return None

    def _rows(self, kind: Any, *fields: str) -> Iterator[tuple]:
        drafted = self._drafted[kind]
        if self.study.pk:
            changed = {record.pk for record in drafted}
            stored = kind.objects.filter(study=self.study).order_by().values_list("pk", *fields)
            yield from (row[1:] for row in stored if row[0] not in changed)
        paths = [field.split("__") for field in fields]
        for record in drafted:
            yield tuple(_follow(record, path) for path in paths)

    @cached_property
    def _codes(self) -> Codes:
        return Codes(Code(*row) for row in self._rows(TagCode, "space", "number"))

    @cached_property
    def _heard(self) -> set[Code]:
        """However odd a code looks, it is right if a receiver has logged it."""
        rows = self.study.heard_codes.values_list("space", "number") if self.study.pk else ()
        return {same_code(Code(*row)) for row in rows}

    @cached_property
    def _sizes(self) -> dict[tuple[str, bool], Sizes]:
        found = defaultdict(list)
        for species, is_predator, *size in self._rows(
            Fish, "species", "is_predator", "fork_length_mm", "mass_g"
        ):
            found[species.casefold(), bool(is_predator)].append(Size(*size))
        return {key: Sizes(sizes, *key) for key, sizes in found.items()}

    @cached_property
    def _lives(self) -> dict[tuple[bool, str], Amounts]:
        found = defaultdict(list)
        for kind, *fields in (
            (Fish, "tag__model", "tag_life_days"),
            (Tag, "model", "life_days"),
            (TestTag, "tag_model", "life_days"),
        ):
            for model, days in self._rows(kind, *fields):
                found[kind is TestTag, model or ""].append(days)
        return {key: Amounts(lives, LIFE_MARGIN) for key, lives in found.items()}

    @cached_property
    def _deployments(self) -> list[tuple]:
        return list(self._rows(Deployment, "start", "end"))

    @cached_property
    def _deployed(self) -> Periods:
        return Periods((start, end or max(start, self.now)) for start, end in self._deployments)

    @cached_property
    def _release_times(self) -> list[datetime]:
        """One for each fish, and for each group that has none yet."""
        times = [time for (time,) in self._rows(Fish, "release_group__release_time")]
        return [*times, *{time for (time,) in self._rows(ReleaseGroup, "release_time")}.difference(times)]

    @cached_property
    def _releases(self) -> Seasons:
        return Seasons(self._release_times, dates.SEASON_APART)

    @cached_property
    def _sheet_releases(self) -> Seasons:
        return Seasons((fish.release_time for fish in self._drafted[Fish]), dates.YEARS_APART)

    @cached_property
    def _fieldwork(self) -> Seasons:
        times = [time for period in self._deployments for time in period if time]
        return Seasons([*times, *set(self._release_times)], 2 * dates.YEAR)

    @cached_property
    def _lone_deployments(self) -> set[datetime]:
        """The starts of those that lie wholly apart."""
        return {start for start, end in self._deployments if end and {start, end} <= self._fieldwork.strays}


def _follow(record: Any, path: list[str]) -> Any:
    for name in path:
        record = record and getattr(record, name)
    return record
