"""What a mapping may say. docs/reference/uploads.md describes the JSON, which uploads keep for ever."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from apps.ingest.formats import limits
from apps.ingest.formats.conditions.environment import ENVIRONMENT
from apps.ingest.formats.sheets import own
from apps.ingest.formats.values.columns import LONGEST_NAME
from smoltweb.common.errors import Refusal

Definition = dict[str, Any]

# A mapping keeps reach_type among its covariates, from which a type is read as in the sheet itself.
_REACHES = replace(own.REACHES, spellings={name: name for name in ("from", "to", "km", "zone")})
LAYOUTS = {
    each.kind: each
    for each in (own.FISH, _REACHES, own.STATIONS, own.DEPLOYMENTS, own.DETECTIONS, ENVIRONMENT)
}
STATION_FIELDS = ("line", "latitude", "longitude")  # a sheet of deployments may hold them too
WITH_COVARIATES = ("fish", "reaches", "environment")  # of the last, further series
TIMES = ("release_time", "recovered_time", "activation_time", "start", "end", "time")
IDS = ("fish_id", "tag", "receiver", "station")
SIZES: Definition = {"fork_length_mm": {"mm": 1, "cm": 10, "m": 1000}, "mass_g": {"g": 1, "kg": 1000}}
# Each unit of a daily series, with the ways in which a column's name may state it.
SERIES: Definition = {
    "discharge": {"m3/s": r"m[3³]\W?s|cms|cumecs?", "cfs": r"cfs|(ft|feet)\W?[3³]\W?s|cubic.f(ee|oo)?t"},
    "temperature": {"C": r"(deg)?c|celsius", "F": r"(deg)?f|fahrenheit"},
}
UNITS = {field: list(table[field]) for table in (SIZES, SERIES) for field in table}  # the usual one first
COLUMN_KEYS = ("column", "time_column", "space_column")
LONGEST_COLUMN = 1000
MOST_RULES = 100
MOST_ROWS_LEFT_OUT = 10_000


def fields_of(kind: str) -> list[str]:
    more = STATION_FIELDS if kind == "deployments" else ()
    return list(dict.fromkeys([*LAYOUTS[kind].spellings, *more]))


def settings_of(field: str) -> tuple[str, ...]:
    """What may be said of a field beside its column."""
    if field in TIMES:
        return ("time_column",)
    if field in UNITS:
        return ("unit",)
    if field == "tag":
        return ("space", "space_column", "jsats_decimal", "cut_at")
    return ("cut_at",) if field in IDS else ()


def unit_in_name(field: str, column: str) -> str | None:
    """As in `FL (cm)`, `weight_kg` and `LengthCm`."""
    if field in SERIES:
        words = re.sub(r"_|(?<=[a-z])(?=[A-Z])", " ", column).lower()
        return next(
            (unit for unit, ways in SERIES[field].items() if re.search(rf"\b({ways})\b", words)), None
        )
    stated = re.search(r"(?:[\W_]|(?<=[a-z])(?=[A-Z]))([A-Za-z]{1,2})\W*$", column)
    return stated[1].lower() if stated and stated[1].lower() in UNITS[field] else None


def columns_of(mapping: Definition) -> list[str]:
    """A file fits if it has them all."""
    sources = [*mapping["fields"].values(), *mapping.get("leave_out", [])]
    named = [source[key] for source in sources for key in COLUMN_KEYS if key in source]
    return list(dict.fromkeys([*named, *mapping.get("covariates", [])]))


def check_mapping(value: Any) -> Definition:
    """The mapping with nothing empty in it, or a Refusal that names the fault."""
    keys = ("name", "kind", "worksheet", "fields", "covariates", "leave_out", "leave_out_rows")
    given = _object(value, "A mapping", keys)
    kind = given.get("kind")
    if not isinstance(kind, str) or kind not in LAYOUTS:
        raise Refusal(f'A mapping needs a "kind", which is one of: {", ".join(LAYOUTS)}.')
    covariates = _list(given, "covariates", limits.MOST_COLUMNS)
    if covariates and kind not in WITH_COVARIATES:
        raise Refusal(
            "Only fish and reaches have covariates, and daily values further series. "
            f'Take "covariates" out of a mapping of {kind}.'
        )
    mapping: Definition = {
        **{key: _text(given[key], f'"{key}"') for key in ("name", "worksheet") if key in given},
        "kind": kind,
        "fields": _fields(given.get("fields", {}), kind),
        "covariates": list(dict.fromkeys(_column(each, 'Each of "covariates"') for each in covariates)),
        "leave_out": [_rule(each) for each in _list(given, "leave_out", MOST_RULES)],
        "leave_out_rows": _row_numbers(_list(given, "leave_out_rows", MOST_ROWS_LEFT_OUT)),
    }
    if kind == "environment" and not (covariates or mapping["fields"].keys() & SERIES):
        raise Refusal("Give a column for discharge or temperature, or keep another column as a covariate.")
    return {key: mapping[key] for key in keys if mapping.get(key)}


def _fields(value: Any, kind: str) -> Definition:
    given = _object(value, f'"fields", for {kind},', fields_of(kind))
    fields = {field: _source(given[field], field) for field in fields_of(kind) if field in given}
    if missing := [field for field in LAYOUTS[kind].required if field not in fields]:
        raise Refusal(f"Give a column or a fixed value for: {', '.join(missing)}.")
    if not any("column" in source for source in fields.values()):
        raise Refusal("Every field has a fixed value, so nothing would be read. Give at least one a column.")
    if "line" not in fields and fields.keys() & STATION_FIELDS and kind == "deployments":
        raise Refusal(
            "Stations' positions are saved with their lines, so give line a column or a fixed value too. "
            "If each station is a line of its own, give it the station's column."
        )
    return fields


def _source(value: Any, field: str) -> Definition:
    given = _object(value, f"The field {field}", ("column", "value", *settings_of(field)))
    if ("column" in given) == ("value" in given):
        raise Refusal(f'The field {field} needs either a "column" or a fixed "value".')
    if "value" in given:
        if len(given) > 1:
            raise Refusal(f'The field {field} has a fixed "value", which goes alone. Write it out in full.')
        return {"value": _text(given["value"], f"The fixed value of {field}")}
    is_decimal = given.pop("jsats_decimal", False)
    if not isinstance(is_decimal, bool):
        raise Refusal(f'"jsats_decimal" of {field} must be true or false.')
    source: Definition = {
        key: (_column if key in COLUMN_KEYS else _text)(text, f'"{key}" of {field}', strip=key != "cut_at")
        for key, text in given.items()
    }
    if is_decimal + ("space" in source) + ("space_column" in source) > 1:
        raise Refusal(
            "Give the tag's code space in one way: fixed, from a column, or as JSATS IDs written in decimal."
        )
    if "unit" in source and source["unit"] not in UNITS[field]:
        raise Refusal(f'"unit" of {field} must be one of: {", ".join(UNITS[field])}.')
    return source | ({"jsats_decimal": True} if is_decimal else {})


def _rule(value: Any) -> Definition:
    rule = _object(value, 'Each of "leave_out"', ("column", "is"))
    if len(rule) < 2:
        raise Refusal('Each of "leave_out" needs a "column" and an "is", which is "" for an empty cell.')
    return {
        "column": _column(rule["column"], '"column" in "leave_out"'),
        "is": "" if rule["is"] == "" else _text(rule["is"], '"is" in "leave_out"'),
    }


def _row_numbers(rows: list) -> list[int]:
    if not all(type(row) is int and 0 < row <= limits.MOST_ROWS for row in rows):
        raise Refusal("The rows to leave out must be whole numbers, counted from 1 as in a spreadsheet.")
    return sorted(set(rows))


def _object(value: Any, what: str, keys: Iterable[str]) -> Definition:
    known = ", ".join(keys)
    if not isinstance(value, dict):
        raise Refusal(f"{what} must be a JSON object, with keys from: {known}.")
    for key in value:
        if key not in keys:
            raise Refusal(f"{what} has no key {str(key)[:60]!a}. Its keys are: {known}.")
    return dict(value)


def _list(given: Definition, key: str, most: int) -> list:
    value = given.get(key, [])
    if not isinstance(value, list) or len(value) > most:
        raise Refusal(f'"{key}" must be a list of at most {most:,} items.')
    return value


def _column(value: Any, what: str, strip: bool = True) -> str:
    return _text(value, what, strip, LONGEST_COLUMN)


def _text(value: Any, what: str, strip: bool = True, longest: int = LONGEST_NAME) -> str:
    if not isinstance(value, str):
        raise Refusal(f"{what} must be text, in quotation marks.")
    if not (text := value.strip() if strip else value):
        raise Refusal(f"{what} is empty. Fill it in.")
    if len(text) > longest or re.search(r"[\x00-\x1f\ud800-\udfff]", text):
        raise Refusal(f"{what} must be one line of at most {longest:,} characters.")
    return text
