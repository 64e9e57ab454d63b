"""What a reader gives back, whatever the format."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from apps.ingest.formats.columns import Columns, Covariates
from apps.ingest.formats.problems import Problem, errors
from apps.ingest.formats.tables import Table, column_key
from apps.ingest.formats.times import Options, Zone, read_times, read_zone, without_zone, zone_in_header
from apps.studies.identifiers import split_code, split_receiver

DETECTION_KEY = ["space", "number", "receiver", "time_us"]
FIRST_PLAUSIBLE_TIME = datetime(1990, 1, 1, tzinfo=UTC)


@dataclass
class Row:
    """A row of a sheet. `values` has only the fields that the sheet has a column for."""

    number: int
    values: dict[str, Any]
    covariates: Covariates = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)  # where neither it nor the study has a value


@dataclass
class Sheet:
    """Records in the fields of the product's own sheets. Rows that could not be read are left out."""

    fish: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)
    release_sites: list[Row] = field(default_factory=list)
    reaches: list[Row] = field(default_factory=list)
    deployments: list[Row] = field(default_factory=list)


@dataclass
class Detections:
    frame: pl.DataFrame  # DETECTION_KEY, sensor_value, sensor_unit; duplicates included
    models: dict[str, str]  # by receiver serial; empty where the file gives none


@dataclass(frozen=True)
class Format:
    name: str
    kind: str
    title: str  # as in "this looks like ..."
    spellings: dict[str, str]  # each field's column, with `|` between alternatives
    required: tuple[str, ...]
    read: Callable[[Columns, Options], Sheet | Detections]

    def lacks(self, keys: Iterable[str]) -> list[str]:
        present = set(map(without_zone, keys))
        choices = [self.spellings[field].split("|") for field in self.required]
        return [names[0] for names in choices if present.isdisjoint(map(column_key, names))]


@dataclass
class Reading:
    format: Format
    content: Sheet | Detections
    columns: Columns

    @property
    def rows(self) -> int:
        return len(self.columns.table)

    @property
    def problems(self) -> list[Problem]:
        return self.columns.table.problems

    def problem(self, row: int | None, field: str | None, message: str) -> Problem:
        """An error that quotes the file's own column and cell."""
        table, name = self.columns.table, self.columns.names.get(field or "")
        value = table.column(name)[table.rows.search_sorted(row)] if name and row else None
        return Problem(message, row, name, value)


def sheet_rows(
    table: Table, fields: Mapping[str, Iterable | None], covariates: list[Covariates] | None = None
) -> list[Row]:
    """The rows in which nothing is wrong so far, so that they can still be checked against each other."""
    columns = {name: list(values) for name, values in fields.items() if values is not None}
    bad = {problem.row for problem in errors(table.problems)}
    return [
        Row(
            number,
            {name: values[at] for name, values in columns.items()},
            covariates[at] if covariates else {},
        )
        for at, number in enumerate(table.rows)
        if number not in bad
    ]


def read_detections(
    columns: Columns, options: Options, codes: pl.Series | None, usual: Zone | None
) -> Detections:
    """What all detection formats share. `usual` is the zone that the format keeps by convention."""
    table, name = columns.table, columns.names["time"]
    zone = read_zone(options.clock) if options.clock else usual
    if usual is not None and zone != usual and zone_in_header(name) is None:
        table.warn(f"This format is usually in UTC. Times with no offset were read as {options.clock}.", name)
    [times] = read_times(table, [name], zone, options.date_order)
    _check_times(table, name, times)
    receivers = columns.identifier("receiver")
    assert codes is not None and receivers is not None
    split_codes = {text: split_code(text) for text in codes.drop_nulls().unique()}
    split_receivers = {text: split_receiver(text) for text in receivers.drop_nulls().unique().sort()}
    frame = pl.DataFrame(
        {
            "space": _part(codes, split_codes, 0),
            "number": _part(codes, split_codes, 1),
            "receiver": _part(receivers, split_receivers, 0),
            "time_us": times.dt.epoch("us"),
        }
    ).with_columns(
        sensor_value=pl.lit(columns.number("sensor_value")).cast(pl.Float64),
        sensor_unit=pl.lit(columns.text("sensor_unit", longest=40)).cast(pl.String).fill_null(""),
    )
    models = dict(sorted(split_receivers.values()))  # sorted, so that a model wins over none
    return Detections(frame.drop_nulls(DETECTION_KEY), models)


def _part(cells: pl.Series, parts: Mapping[str, tuple[str, str]], at: int) -> pl.Series:
    if not parts:
        return cells
    return cells.replace_strict({text: pair[at] for text, pair in parts.items()}, default=None)


def _check_times(table: Table, name: str, times: pl.Series) -> None:
    cells = table.column(name).filter(times.is_not_null())
    if cells.is_empty():
        return
    if not cells.str.contains(r"[0-9]:[0-9]|^[0-9]+[.,][0-9]+$|[0-9]{10}|[0-9]{8}.[0-9]{6}").any():
        message = "These are dates with no time of day. Export the file again, with its times."
        table.problems.append(Problem(message, table.rows[0], name, cells[0]))
    elif (lost := cells.str.contains(r"^[^:]*[0-9]:[0-9]{2}($|[^:0-9])").sum()) or (
        lost := len(cells) if len(cells) >= 30 and (times.dt.second() == 0).all() else 0
    ):
        table.warn(
            f"{lost:,} times have no seconds, as when a spreadsheet has saved the file. Pings of one tag "
            "in one minute have merged, and count once. Load the original export instead if you have it.",
            name,
        )
    odd = (times < FIRST_PLAUSIBLE_TIME) | (times > datetime.now(UTC) + timedelta(days=1))
    if count := odd.sum():
        table.warn(
            f"{count:,} times, from this row on, are before {FIRST_PLAUSIBLE_TIME.year} or in the future. "
            "They are kept as logged. Check the receiver's clock.",
            name,
            table.rows.filter(odd)[0],
        )
