"""A first try at a mapping, from a table's names and cells. A person checks it against a preview."""

import re

import polars as pl

from apps.ingest.formats.mapping.rules import (
    LAYOUTS,
    SERIES,
    TIMES,
    UNITS,
    Definition,
    fields_of,
    unit_in_name,
)
from apps.ingest.formats.text.headers import column_key
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.time_parsing import BadTime, read_written
from apps.ingest.formats.values.times import without_zone
from apps.studies.identifiers import JSATS

_WHEN = "(date|time|datetime|timestamp|dateandtime)"
# For each field, patterns of a column's whole key, the likeliest first. A total length is no fork length.
_NAMES = {
    "fish_id": ["(fish|animal|individual|smolt)(id|no|number|name)?"],
    "tag": [
        "(acoustic)?(tag|transmitter)(id|code)?(hex)?|hex(adecimal)?(id|code)?|(full)?(id)?code|signal",
        "(tag)?(id)?dec(imal)?(id)?",
    ],
    "river": ["river(name)?|stream|catchment"],
    "release_site": ["rel(ease)?(site|location|loc|place|station)(name)?", "(site|location|station)(name)?"],
    "release_time": [
        f"rel(eased?)?{_WHEN}|{_WHEN}(of)?released?|released",
        f"{_WHEN}(tagged)?|tag(ging)?{_WHEN}",
    ],
    "release_group": ["(rel(ease)?)?(group|batch)"],
    "species": ["species|commonname|scientificname"],
    "origin": ["origin|wildorhatchery|rearing"],
    "fork_length_mm": ["(fork(length)?|fl)(mm|cm|m)?", "length(mm|cm|m)?"],
    "mass_g": ["(body|fish)?(mass|weight|wt)(g|kg)?"],
    "tag_model": ["tag(model|type)"],
    "tag_life_days": ["(est(imated)?)?(tag|battery)life(days)?"],
    "recovered_time": [f"(recover(ed|y)|recaptured?){_WHEN}"],
    "activation_time": [f"(tag)?activat(ed|ion){_WHEN}?"],
    "tag_lot": ["(tag|production)?lot(no|number)?"],
    "is_predator": ["ispredator"],
    "predation_code": ["(predation|digest(ed|ion))(code|id)"],
    "lost": ["lost"],
    "heard_nothing": ["heardnothing"],
    "listened": ["listened"],
    "from": ["from.*|upstream|start"],
    "to": ["to(line|site)?|downstream|end"],
    "km": ["(distance|length)?km"],
    "zone": ["zone|habitat"],
    "station": ["station(name|id|no)?", "(site|location|gps)(names?|id)?"],
    "line": ["(line|array|gate)(name)?"],
    "latitude": ["(rec|deploy|station|decimal)?lat(itude)?(dd)?"],
    "longitude": ["(rec|deploy|station|decimal)?(lon|long|longitude|lng)(dd)?"],
    "receiver": ["(receiver|rec|rx)(id|sn|serial)?(no|number)?|sn|serial(no|number)?"],
    "start": [f"(deploy(ed|ment)?|start){_WHEN}?|{_WHEN}(in|deployed)", "start.*"],
    "end": [f"(retriev(e|ed|al)|recover(ed|y)?|end|stop){_WHEN}?|{_WHEN}out", "end.*"],
    "time": [f"(detection)?{_WHEN}|detected(at)?"],
    "date": [f"(sample|obs(ervation)?)?({_WHEN}|day)|datum|dato|fecha|jour"],
    "discharge": ["(mean|daily|river)*(discharge|flow|q|d[eé]bit)(mean)?(m[3³]s|cms|cumecs|cfs|ft[3³]s)?"],
    "temperature": ["(mean|daily|water|w)*temp(erature)?(mean)?(deg)?[cf]?"],
    "sensor_value": ["sensor(value)?"],
    "sensor_unit": ["sensorunits?"],
}
_CLOCK = r"^[0-9]{1,2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?( ?[aApP][mM])?$"
CELLS_TRIED = 20


def guess_kind(table: Table) -> str:
    """The kind of which most is found, the required fields counting double."""

    def score(kind: str) -> float:
        found, required = _named_fields(table, kind), LAYOUTS[kind].required
        time = found.get("time", {})
        if time and not table.column(time.get("time_column", time["column"])).str.contains("[:.]").any():
            return 0  # dates alone are no detections
        if kind == "environment" and not found.keys() & SERIES:
            return 0
        return len(found) + sum(1 if field in found else -0.5 for field in required)

    return max(LAYOUTS, key=score)


def guess_fields(table: Table, kind: str) -> Definition:
    fields = _named_fields(table, kind)
    if kind == "fish" and "tag" in fields:
        fields.setdefault("fish_id", {"column": fields["tag"]["column"]})
    if "station" in fields and (kind == "stations" or "latitude" in fields):
        fields.setdefault("line", {"column": fields["station"]["column"]})
    return fields


def _named_fields(table: Table, kind: str) -> Definition:
    fields: Definition = {}
    for field in fields_of(kind):
        taken = {source["column"] for source in fields.values()}
        found = (
            name
            for pattern in (column_key(field), *_NAMES.get(field, []))
            for name in table.names
            if name not in taken and re.fullmatch(pattern, without_zone(column_key(name)))
        )
        if name := next((name for name in found if _could_be(field, table.column(name))), None):
            fields[field] = {"column": name, **_settings(table, field, name)}
    return fields


def _could_be(field: str, cells: pl.Series) -> bool:
    tried = cells.drop_nulls().head(CELLS_TRIED)
    return any(map(_is_time, tried)) if field in (*TIMES, "date") else not tried.is_empty()


def _is_time(text: str) -> bool:
    try:
        return bool(read_written(text))
    except BadTime:
        return False


def _settings(table: Table, field: str, name: str) -> Definition:
    key, cells = column_key(name), table.column(name).drop_nulls()
    if field in UNITS:
        return {"unit": unit} if (unit := unit_in_name(field, name)) else {}
    if field in TIMES and not cells.str.contains(":").any():
        twin = without_zone(key).replace("date", "time")
        clocks = (each for each in table.names if without_zone(column_key(each)) == twin)
        return next(
            ({"time_column": each} for each in clocks if table.column(each).str.contains(_CLOCK).any()), {}
        )
    if field != "tag" or cells.str.contains("-").all():
        return {}
    if space := table.find("code space", "tag code space", "protocol"):
        return {"space_column": space}
    return {"space": JSATS} if "hex" in key and cells.str.contains("^[0-9A-Fa-f]{4}$").any() else {}
