"""Fish, with their rivers and release groups. Here a fish goes by its label: see `naming.py`."""

from datetime import datetime

from apps.ingest.formats.records import Row
from apps.ingest.records.animals.carriers import refuse_shared_tags
from apps.ingest.records.animals.namesakes import Recoveries, settled
from apps.ingest.records.animals.naming import name_fish
from apps.ingest.records.animals.tags import Tags
from apps.ingest.records.draft import CovariateNames, Draft, given
from apps.studies.models import Fish, ReleaseGroup, River

FIELDS = ("species", "origin", "fork_length_mm", "mass_g", "tag_life_days", "recovered_time")
LATER_FIELDS = ("fate", "activation_time", "tag_lot", "is_predator")


def draft_fish(draft: Draft, rows: list[Row]) -> None:
    stored = draft.stored(Fish)
    groups = _Groups(draft, stored)
    fish, rows, ids = name_fish(draft, stored, rows)
    rows, recoveries = settled(draft, fish, rows), Recoveries(draft, fish)
    tags, names = Tags(draft, fish, rows), CovariateNames(stored)
    listed: dict[str, Row] = {}
    for row in rows:
        name = row.values["fish_id"]
        values = {
            "fish_id": ids[name],
            "release_group": groups.for_row(row, fish.get(name)),
            "tag": tags.for_row(row),
            "covariates": names.merged(fish.get(name), row),
            **given(row, *FIELDS, *LATER_FIELDS),
            **recoveries.given(row),
        }
        each = draft.put(fish, name, Fish, **values)
        each.label = name
        if not each.recovered_time and "recovered_time" in row.defaults:
            draft.change(each, recovered_time=row.defaults["recovered_time"])
        if not each.fate and "fate" in row.defaults:
            draft.change(each, fate=row.defaults["fate"])
        draft.check(row, each)
        if each.recovered_time and each.recovered_time <= each.release_time:
            recovered, released = map(draft.study.local, (each.recovered_time, each.release_time))
            draft.refuse(
                row,
                "recovered_time" if "recovered_time" in row.values else "release_time",
                f"The fish would be recovered at {recovered}, which is not after its release at {released}. "
                "Correct one of the times.",
            )
        for field, message in each.faults_of_times(each.release_time):
            draft.refuse(row, field, message)
        recoveries.check(row, each)
        listed[name] = row
        _place_site(draft, row, each.release_group.release_site.name)
    refuse_shared_tags(draft, fish, listed)
    tags.mark_predation_codes(rows)
    tags.remove_abandoned(fish)
    groups.remove_abandoned(fish)


def _place_site(draft: Draft, row: Row, name: str) -> None:
    if (position := row.defaults.get("position")) and draft.place(name).latitude is None:
        draft.is_valid(row, draft.place(name, latitude=position[0], longitude=position[1]))


class _Groups:
    def __init__(self, draft: Draft, fish: list[Fish]) -> None:
        self.draft = draft
        self.rivers = {river.name: river for river in draft.stored(River)}
        stored = {group.pk: group for group in draft.stored(ReleaseGroup, "river", "release_site")}
        self.groups = {
            (group.name, group.river.name, group.release_site.name, group.release_time): group
            for group in stored.values()
        }
        for each in fish:
            each.release_group = stored[each.release_group_id]
        self.used = {each.release_group_id: each.release_group for each in fish}

    def for_row(self, row: Row, fish: Fish | None) -> ReleaseGroup:
        old, time = fish.release_group if fish else None, row.values["release_time"]
        river = row.values.get("river") or (old.river.name if old else self.draft.study.name)
        site = row.values.get("release_site") or (
            old.release_site.name if old else row.defaults["release_site"]
        )
        name = row.values.get("release_group")
        if old and "release_group" not in row.values:
            same = (old.release_site.name, old.release_time) == (site, time)
            name = (
                old.name
                if same or old.name != self._usual_name(old.release_site.name, old.release_time)
                else None
            )
        name = name or row.defaults.get("release_group") or self._usual_name(site, time)
        key = (name, river, site, time)
        if key not in self.groups:
            self.groups[key] = self.draft.add(
                ReleaseGroup,
                name=name,
                river=self.draft.put(self.rivers, river, River, name=river),
                release_site=self.draft.place(site, is_release_site=True),
                release_time=time,
            )
        return self.groups[key]

    def _usual_name(self, site: str, time: datetime) -> str:
        return f"{site} {self.draft.study.local(time)}"

    def remove_abandoned(self, fish: dict[str, Fish]) -> None:
        """Remove the groups, and then the rivers, that this sheet has emptied."""
        still_used = {each.release_group.pk for each in fish.values()}
        emptied = [group for key, group in self.used.items() if key not in still_used]
        if emptied:
            kept = {
                group.river.pk
                for group in self.groups.values()
                if group.pk in still_used or group.pk not in self.used
            }
            kept.update(self.draft.study.silent_lines.values_list("river", flat=True))
            kept.update(self.draft.study.conditions.order_by().values_list("river", flat=True).distinct())
            self.draft.removed += [
                *emptied,
                *{group.river for group in emptied if group.river.pk not in kept},
            ]
