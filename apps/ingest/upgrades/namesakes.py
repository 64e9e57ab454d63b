"""A one-time step from release 0.2.0, where a fish's `fate` and the like could only be covariates.

One becomes the field if every fish's value has the field's meaning, and otherwise stays as it is.
A released migration imports this module, so it must stay here.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.times import read_times, read_zone
from apps.studies.fates import LONGEST_SHELF_LIFE, fate_spelt
from apps.studies.models.fields import NAME_LENGTH, as_name
from apps.studies.rules import off_its_way

ROWS_PER_QUERY = 500


def adopt_namesakes(apps: Any, study: int) -> None:
    def rows(model: str) -> Any:
        return apps.get_model("studies", model)._base_manager.filter(study=study)

    names = {name for own in rows("Fish").values_list("covariates", flat=True) for name in own}
    found = {
        field: spellings[0]
        for field in ("fate", "recovered_at", "activation_time", "tag_lot")
        if len(spellings := [name for name in names if column_key(name) == column_key(field)]) == 1
    }
    if "tag_lot" in names:  # whatever else is spelt like it, for the field would hide this one
        found["tag_lot"] = "tag_lot"
    if not found:
        return
    fish, versions = list(rows("Fish")), list(rows("HistoricalFish"))  # an undo goes back to those
    zone = apps.get_model("studies.Study")._base_manager.get(pk=study).timezone
    meanings = _Meanings(
        rows, zone, [each.covariates.get(found.get("activation_time")) for each in (*fish, *versions)]
    )
    for field, name in found.items():
        read = getattr(meanings, field)
        if all(read(each, each.covariates[name]) for each in fish if each.covariates.get(name, "") != ""):
            for records in (fish, versions):
                _move(records, name, field, read)


def _move(records: list[Any], name: str, field: str, read: Callable[[Any, Any], Any]) -> None:
    moved = []
    for each in (each for each in records if name in each.covariates):
        if value := read(each, each.covariates[name]):
            setattr(each, each._meta.get_field(field).attname, value)
        if value or each.covariates[name] == "":
            del each.covariates[name]
            moved.append(each)
    if moved:
        type(moved[0])._base_manager.bulk_update(moved, [field, "covariates"], ROWS_PER_QUERY)


class _Meanings:
    """Each method gives a covariate's value as the field of its name would hold it, if it can."""

    def __init__(self, rows: Callable[[str], Any], zone: str, times: list[Any]) -> None:
        self._lines = dict(rows("Place").filter(is_line=True).values_list("name", "pk"))
        self._reaches = list(rows("Reach").values_list("start__name", "end__name"))
        groups = rows("ReleaseGroup").values_list("pk", "release_site__name", "release_time")
        self._releases = {key: (site, time) for key, site, time in groups}
        texts = sorted({time for time in times if isinstance(time, str) and time})
        table = Table(pl.DataFrame({"time": texts}, {"time": pl.String}), pl.Series(range(len(texts))))
        read = read_times(table, ["time"], read_zone(zone), "")[0].to_list() if texts else []
        self._times: dict[str, datetime | None] = dict(zip(texts, read, strict=True))

    def fate(self, fish: Any, value: Any) -> str | None:
        return str(fate) if fish.recovered_time and (fate := fate_spelt(value)) else None

    def recovered_at(self, fish: Any, value: Any) -> int | None:
        line, (site, _) = as_name(value), self._releases.get(fish.release_group_id, ("", None))
        is_possible = fish.recovered_time and not off_its_way(line, site, self._reaches)
        return self._lines.get(line) if is_possible else None

    def activation_time(self, fish: Any, value: Any) -> datetime | None:
        time, (_, released) = self._times.get(value), self._releases.get(fish.release_group_id, ("", None))
        return time if time and timedelta() <= (released or time) - time <= LONGEST_SHELF_LIFE else None

    def tag_lot(self, fish: Any, value: Any) -> str | None:
        return text if len(text := as_name(value)) <= NAME_LENGTH else None
