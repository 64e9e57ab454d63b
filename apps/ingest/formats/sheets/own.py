"""The product's own sheets."""

import re
from collections.abc import Callable
from dataclasses import replace

import polars as pl

from apps.ingest.formats.conditions.environment import ENVIRONMENT
from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.records import Sheet, note_day_ends, sheet_rows
from apps.ingest.formats.sheets.reach_events import REACH_EVENTS
from apps.ingest.formats.text.tables import column_key
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.namesakes import fish_sheet

YES, NO = ["yes", "true", "1", "y"], ["no", "false", "0", "n"]
_NAMES_A_TAG = re.compile(r"(tag|transmitter|fish|animal)?(id|no|number|codes?|serial(no|number)?|signal)?")
_REACH_TYPES = {
    **dict.fromkeys(["freeflowing", "freeflow"], "free_flowing"),
    **dict.fromkeys(["headpond", "headponds"], "head_pond"),
    **dict.fromkeys(["dam", "dams"], "dam"),
}


def _yes_or_no(columns: Columns, field: str) -> pl.Series | None:
    """An empty cell is a no."""
    if (cells := columns.identifier(field)) is None:
        return None
    words = cells.str.to_lowercase().fill_null("no")
    columns.table.flag(columns.names[field], ~words.is_in(YES + NO), "Write yes or no.")
    return words.is_in(YES)


def _marks(columns: Columns, field: str) -> pl.Series | None:
    """A crew's own column of this name may hold anything, and is then left out as unused."""
    name = columns.names.get(field)
    if name and not columns.table.column(name).str.to_lowercase().is_in(YES + NO).all():
        del columns.names[field]
        columns.table.asked_for.remove(name)
    return _yes_or_no(columns, field)


def _read_fish(columns: Columns, options: Options) -> Sheet:
    names = ("fish_id", "river", "release_site", "release_group", "species", "origin", "tag_model")
    fields = {
        **{name: columns.text(name) for name in names},
        **{name: columns.number(name) for name in ("fork_length_mm", "mass_g", "tag_life_days")},
        **columns.local_times(options, "release_time", "recovered_time"),
        "tag": columns.codes("tag", several=True),
        "predation_code": columns.codes("predation_code", several=True),
        "is_predator": _yes_or_no(columns, "is_predator"),
    }
    return fish_sheet(columns, options, fields)


def _read_tag_life(columns: Columns, options: Options) -> Sheet:
    fields = {
        "life_days": columns.number("life_days"),
        "tag_model": columns.text("tag_model"),
        **{name: columns.identifier(name) for name in ("tag_lot", "test")},
    }
    if (failed := _yes_or_no(columns, "failed")) is not None:
        name = columns.names["failed"]
        is_empty = columns.table.column(name).is_null()
        fields["failed"] = failed | is_empty
        if failed.any():
            message = (
                "Empty cells are taken as yes: {count}, from this row on. Write no if it was still running."
            )
            columns.table.warn_of_rows(is_empty, message, name)
    columns.warn_of_unused()
    return Sheet(test_tags=sheet_rows(columns.table, fields))


def _is_a_test(keys: set[str]) -> bool:
    """A list of a study's tags has lives too, but they are ratings, and none has failed."""
    return "failed" in keys or not any(map(_NAMES_A_TAG.fullmatch, keys))


def _read_reaches(columns: Columns, options: Options) -> Sheet:
    columns.names.pop("reach_type", None)  # it is read with the other columns, where a mapping has it too
    if name := columns.table.find("event"):
        message = "This is a covariate of a reaches sheet. An events sheet has first_year, and no km or zone."
        columns.table.warn(message, name)
    fields = {**{name: columns.text(name) for name in ("from", "to", "zone")}, "km": columns.number("km")}
    rows = sheet_rows(columns.table, fields, columns.covariates("reach"))
    for row in rows:
        for name in [name for name in row.covariates if is_type_column(name)]:
            word = "" if (cell := row.covariates.pop(name)) is None else str(cell)
            row.values["reach_type"] = type_spelt(word) or word
    if name := columns.table.find("reach_type"):
        columns.names["reach_type"] = name
    return Sheet(reaches=rows)


def is_type_column(name: str) -> bool:
    return column_key(name) == "reachtype"


def type_spelt(word: str) -> str | None:
    """A reach's type, from however a person typed it."""
    return _REACH_TYPES.get(column_key(word))


def _read_stations(columns: Columns, options: Options) -> Sheet:
    fields = {
        **{name: columns.text(name) for name in ("station", "line")},
        **{name: columns.number(name) for name in ("latitude", "longitude")},
    }
    columns.warn_of_unused()
    return Sheet(stations=sheet_rows(columns.table, fields))


def read_deployments(columns: Columns, options: Options) -> Sheet:
    fields = {
        "receiver": columns.identifier("receiver"),
        "station": columns.text("station"),
        **columns.local_periods(options),
        **{name: _marks(columns, name) for name in ("lost", "heard_nothing", "listened")},
    }
    columns.warn_of_unused()
    return Sheet(deployments=note_day_ends(sheet_rows(columns.table, fields)))


def _read_detections(columns: Columns, options: Options) -> Detections:
    columns.warn_of_unused()
    return read_detections(columns, options, columns.codes("tag"), usual=None)


def _sheet(
    kind: str, read: Callable[[Columns, Options], Sheet | Detections], required: str, optional: str
) -> Format:
    spellings = {names.split("|")[0]: names for names in f"{required} {optional}".split()}
    return Format("smoltweb", kind, f"a {kind} sheet", spellings, tuple(required.split()), read)


FISH = _sheet(
    "fish",
    _read_fish,
    "fish_id tag river release_site release_time",
    "release_group species origin fork_length_mm mass_g tag_model tag_life_days recovered_time "
    "fate recovered_at activation_time tag_lot is_predator predation_code",
)
REACHES = _sheet("reaches", _read_reaches, "from to", "km zone reach_type")
STATIONS = _sheet("stations", _read_stations, "station line", "latitude|lat longitude|lon|long")
DEPLOYMENTS = _sheet(
    "deployments", read_deployments, "receiver station start", "end|stop lost heard_nothing listened"
)
DETECTIONS = _sheet("detections", _read_detections, "time receiver tag", "sensor_value sensor_unit")
TAG_LIFE = replace(
    _sheet("tag_life", _read_tag_life, "life_days", "failed tag_model|model tag_lot|lot test"),
    fits=_is_a_test,
    gives_way=True,
)
CORE_SHEETS = [FISH, REACHES, STATIONS, DEPLOYMENTS, DETECTIONS]
SHEETS = [*CORE_SHEETS, ENVIRONMENT, REACH_EVENTS, TAG_LIFE]
