"""A fish sheet's rows and a study's fish in one form, so that they can be compared."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Fish, ReleaseGroup, Tag, TagCode
from apps.studies.models.carriers import life_left
from apps.studies.models.labels import release_year

SIZES = ("fork_length_mm", "mass_g")


@dataclass(eq=False)
class Release:
    """A fish as a row gives it, or as it is stored."""

    name: str
    time: datetime
    year: int
    codes: list[Code]
    serial: str
    sizes: tuple[float | None, ...]
    recovered: datetime | None

    @property
    def life_days(self) -> float:
        raise NotImplementedError

    def has_tag_of(self, other: "Release") -> bool:
        """A number alone is that number in any code space."""
        return any(
            own.number == code.number and (own.space == code.space or not (own.space and code.space))
            for own in self.codes
            for code in other.codes
        )

    def is_sized_like(self, other: "Release") -> bool | None:
        """None where no measurement is known of both."""
        pairs = [pair for pair in zip(self.sizes, other.sizes, strict=True) if None not in pair]
        return all(own == size for own, size in pairs) if pairs else None

    def apart(self, other: "Release") -> timedelta:
        return abs(self.time - other.time)

    def is_over_by(self, time: datetime) -> bool:
        """Whether its tag had died or come back by then."""
        came_back = self.recovered is not None and self.recovered <= time
        return came_back or (time - self.time) / timedelta(days=1) > self.life_days


@dataclass(eq=False)
class Stored(Release):
    fish: Fish

    @property
    def life_days(self) -> float:
        return life_left(self.fish)


@dataclass(eq=False)
class Listed(Release):
    row: Row
    has_own_id: bool  # and not one made of its tag's code
    releases: "Releases"

    @property
    def life_days(self) -> float:
        """As it would be once loaded, so that the order of files does not matter."""
        values = {name: self.row.values.get(name) for name in ("tag_life_days", "activation_time")}
        tag = self.releases.unused_tag(self.codes)
        group = ReleaseGroup(release_time=self.time)
        return life_left(Fish(study=self.releases.draft.study, release_group=group, tag=tag, **values))


class Releases:
    def __init__(self, draft: Draft, fish: list[Fish]) -> None:
        """The fish must have their release groups."""
        self.draft = draft
        self._tags = {tag.pk: tag for tag in draft.stored(Tag)}
        self._codes: dict[int, list[Code]] = {}
        for each in draft.stored(TagCode):
            self._codes.setdefault(each.tag_id, []).append(same_code(each.code))
        self.stored = [self._of_fish(each) for each in fish]

    def _of_fish(self, fish: Fish) -> Stored:
        tag = fish.tag = self._tags.get(fish.tag_id or 0)
        return Stored(
            name=fish.fish_id,
            time=fish.release_time,
            year=release_year(self.draft.study, fish.release_time),
            codes=self._codes.get(fish.tag_id or 0, []),
            serial=tag.serial if tag else "",
            sizes=tuple(getattr(fish, name) for name in SIZES),
            recovered=fish.recovered_time,
            fish=fish,
        )

    def of_row(self, row: Row) -> Listed:
        values, columns = row.values, self.draft.columns
        has_ids = columns.get("fish_id") not in (None, columns.get("tag"))
        return Listed(
            name=values["fish_id"],
            time=values["release_time"],
            year=release_year(self.draft.study, values["release_time"]),
            codes=[same_code(split_code(code)) for code in values["tag"].split("|")],
            serial=values.get("tag_serial") or "",
            sizes=tuple(values.get(name) for name in SIZES),
            recovered=values.get("recovered_time"),
            row=row,
            has_own_id=has_ids and not row.defaults.get("has_no_id"),
            releases=self,
        )

    def unused_tag(self, codes: list[Code]) -> Tag | None:
        return next(filter(None, (self._unused.get(code.number) for code in codes)), None)

    @cached_property
    def _unused(self) -> dict[str, Tag]:
        used = {each.fish.tag_id for each in self.stored}
        return {
            code.number: self._tags[key] for key in self._codes.keys() - used for code in self._codes[key]
        }
