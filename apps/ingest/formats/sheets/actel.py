"""The files of a workspace of the R package actel."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise

import polars as pl

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Format
from apps.ingest.formats.records import Row, Sheet, sheet_rows
from apps.ingest.formats.sheets.own import read_deployments
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.namesakes import fish_sheet

# What actel itself calls them, where a workspace names none.
NO_RELEASE_SITE = "unspecified"
NO_GROUP = "All"


def _split(joined: str | None) -> list[str]:
    return [part.strip() for part in (joined or "").split("|") if part.strip()]


def _read_biometrics(columns: Columns, options: Options) -> Sheet:
    table = columns.table
    fields = {
        **{
            name: columns.text(name)
            for name in ("release_site", "release_group", "species", "origin", "tag_model", "space")
        },
        **{name: columns.number(name) for name in ("fork_length_mm", "mass_g", "tag_life_days")},
        **columns.local_times(options, "release_time", "recovered_time"),
        "tag": columns.codes("tag", several=True),
    }
    sheet = fish_sheet(columns, options, fields)
    fish = sheet.fish
    for row in fish:
        signals, spaces = _split(row.values["tag"]), _split(row.values.pop("space", None)) or [""]
        if len(spaces) not in (1, len(signals)):
            message = "Give one code space, or one for each signal."
            table.problems.append(Problem(message, row.number, columns.names["space"], "|".join(spaces)))
        codes = [
            f"{space}-{signal}" if space and "-" not in signal else signal
            for space, signal in zip(spaces * len(signals), signals, strict=False)
        ]
        row.values.update(fish_id="|".join(signals), tag="|".join(codes))
        row.defaults.update(release_site=NO_RELEASE_SITE, release_group=NO_GROUP)
    if unplaced := sum(not row.values.get("release_site") for row in fish):
        table.warn(
            f'{unplaced} fish have no Release.site. New ones are released at "{NO_RELEASE_SITE}", which lies '
            "above the first array if spatial.csv has no release sites. Otherwise, name their site."
        )
    _tell_apart(fish)
    return sheet


def _tell_apart(fish: list[Row]) -> None:
    """A signal in two code spaces is named in full. The draft tells apart those that are used again."""
    by_signal: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in fish:
        if row.values["release_time"]:
            by_signal[row.values["fish_id"]][row.values["tag"]].append(row)
    for signal, by_tag in by_signal.items():
        for tag, rows in by_tag.items():
            next_after = dict(pairwise(sorted({row.values["release_time"] for row in rows})))
            for row in rows:
                row.values["fish_id"] = signal if len(by_tag) == 1 else tag
                row.defaults["released_again"] = next_after.get(row.values["release_time"])


def _read_spatial(columns: Columns, options: Options) -> Sheet:
    table = columns.table
    types, arrays = columns.text("type"), columns.text("line")
    assert arrays is not None
    is_release = pl.repeat(False, len(table), eager=True)
    if types is not None:
        is_release = types.str.to_lowercase().eq_missing("release")
        is_hydrophone = types.str.to_lowercase().eq_missing("hydrophone")
        table.flag(columns.names["type"], ~is_release & ~is_hydrophone, "Write Hydrophone or Release.")
    several = arrays.str.contains("|", literal=True) & ~is_release
    table.flag(columns.names["line"], several, "A hydrophone belongs to one array. Name only that one.")
    fields = {
        "station": columns.text("station"),
        "line": arrays,
        **{name: columns.number(name) for name in ("latitude", "longitude")},
    }
    sheet, release_rows = Sheet(), set(table.rows.filter(is_release))
    for row in sheet_rows(table, fields):
        (sheet.release_sites if row.number in release_rows else sheet.stations).append(row)

    chain = arrays.filter(~is_release).drop_nulls().unique(maintain_order=True).to_list()
    sheet.chain, sheet.chain_is_guessed = chain, True
    if chain and not release_rows:
        sheet.release_sites.append(Row(table.rows[0], {"station": NO_RELEASE_SITE, "line": chain[0]}))
    first_rows = dict(
        zip(arrays.filter(~is_release).reverse(), table.rows.filter(~is_release).reverse(), strict=True)
    )
    sheet.reaches = [Row(first_rows[end], {"from": start, "to": end}) for start, end in pairwise(chain)]
    for row in sheet.release_sites:
        site = row.values["station"]
        for array in _split(row.values.pop("line")):
            if array not in chain:
                message = "No hydrophone is in this array. Name the first array that these fish should meet."
                table.problems.append(Problem(message, row.number, columns.names["line"], array))
            elif array != site and (site, array) not in pairwise(chain):
                sheet.reaches.append(Row(row.number, {"from": site, "to": array}))
    return sheet


def _read_detections(columns: Columns, options: Options) -> Detections:
    signals, spaces = columns.codes("tag"), columns.text("space")
    if spaces is not None and signals is not None:
        signals = (spaces.set(signals.str.contains("-").fill_null(False), None) + "-" + signals).fill_null(
            signals
        )
    return read_detections(columns, options, signals, usual=timedelta())


BIOMETRICS = Format(
    name="actel",
    kind="fish",
    title="actel's biometrics",
    spellings={
        "release_time": "Release.date",
        "tag": "Signal",
        "space": "Code.space",
        "release_site": "Release.site",
        "release_group": "Group",
        "fork_length_mm": "Length.mm|fork_length_mm",
        "mass_g": "Weight.g|mass_g",
        "species": "Species",
        "origin": "Origin",
        # actel has no columns for these, and somebody's `Model` or `Days` could mean anything.
        "tag_model": "tag_model",
        "tag_life_days": "tag_life_days",
        "recovered_time": "recovered_time",
        "activation_time": "activation_time|Tag.activation|Activation.date",
    },
    required=("release_time", "tag"),
    read=_read_biometrics,
)
SPATIAL = Format(
    name="actel",
    kind="stations",
    title="actel's spatial",
    spellings={
        "station": "Station.name",
        "line": "Array",
        "type": "Type",
        "latitude": "Latitude",
        "longitude": "Longitude",
    },
    required=("station", "line"),
    read=_read_spatial,
)
DEPLOYMENTS = Format(
    name="actel",
    kind="deployments",
    title="actel's deployments",
    spellings={"receiver": "Receiver", "station": "Station.name", "start": "Start", "end": "Stop|End"},
    required=("receiver", "station", "start"),
    read=read_deployments,
)
DETECTIONS = Format(
    name="actel",
    kind="detections",
    title="actel's detections",
    spellings={
        "time": "Timestamp",
        "receiver": "Receiver",
        "tag": "Signal",
        "space": "CodeSpace",
        "sensor_value": "Sensor.Value",
        "sensor_unit": "Sensor.Unit",
    },
    required=("time", "receiver", "tag"),
    read=_read_detections,
)
