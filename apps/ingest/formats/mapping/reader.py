"""Any table, read as one of our own sheets through a user's mapping of its columns."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from apps.ingest.formats.conditions.environment import read_daily
from apps.ingest.formats.detections import Detections
from apps.ingest.formats.mapping.columns import MappedColumns, own_names
from apps.ingest.formats.mapping.headers import header_with, key_of, lacking, may_be_made_up, named_apart, nth
from apps.ingest.formats.mapping.rules import LAYOUTS, Definition, check_mapping, columns_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.readers import Content, Format, Reading, TextFormat
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.text.decoding import START_CHARACTERS
from apps.ingest.formats.text.headers import Header, first_rows
from apps.ingest.formats.text.tables import Table, whole_table
from apps.ingest.formats.values.columns import Columns

NAME = "mapped"


@dataclass(frozen=True)
class _InPieces(Format):
    def lacks(self, keys: Iterable[str]) -> list[str]:
        """By the whole name: a mapping of `time` is not one of `time_utc`."""
        present = set(keys)
        return [name for name in self.marks if key_of(name) not in present]


def mapped_format(mapping: Definition) -> Format | TextFormat:
    mapping = check_mapping(mapping)
    kind, columns = mapping["kind"], columns_of(mapping)
    title = f"a mapped table of {kind}"
    if kind == "detections" and not any(map(may_be_made_up, columns)):
        return _InPieces(NAME, kind, title, {}, (), partial(_read_piece, mapping), tuple(columns))
    return TextFormat(
        NAME, kind, title, lambda start: bool(header_with(columns, start)), partial(read_mapped, mapping)
    )


def for_worksheet(options: Options, worksheet: str) -> Options:
    """A mapping that names a worksheet is not for a workbook's others."""
    named = (options.mapping or {}).get("worksheet")
    return options if named in (None, worksheet.strip()) else replace(options, mapping=None)


def misfit(mapping: Definition, start: str) -> Problem | None:
    """Why a mapping is not used for a file, if it is not."""
    columns = columns_of(mapping)
    missing = min((lacking(columns, row) for row in first_rows(start)), key=len, default=columns)
    message = f"The mapping does not fit this file, which has no column {' and no column '.join(missing)}."
    return Problem(message) if missing else None


def read_mapped(mapping: Definition, text: str, options: Options) -> Reading:
    """A whole text that the mapping fits."""
    header = header_with(columns_of(mapping), text)
    assert header
    table = table_under(header, text, is_sheet=mapping["kind"] != "detections")
    for name in own_names(table, mapping).values():
        if (twin := table.find(nth(2, name))) and not table.column(twin).equals(table.column(name)):
            table.problems.append(_first_of_twins(name, header.row))
    rows = len(table)
    content, columns = _read(mapping, table, options)
    if rows and not len(table) and isinstance(content, Sheet):
        table.problems.append(Problem("The mapping leaves out every row. Change what it leaves out."))
    return Reading(mapped_format(mapping), content, len(table), table.problems, columns)


def table_under(header: Header, text: str, is_sheet: bool = False) -> Table:
    table = whole_table([text], named_apart(header), text[:START_CHARACTERS], is_sheet)
    # Where files were joined, the header comes again under the names that it was written with.
    written = dict(zip(named_apart(header).names, header.names, strict=True))
    if is_header := [pl.col(name).fill_null("") == written[name] for name in table.names]:
        table.drop(table.cells.select(pl.all_horizontal(is_header)).to_series())
    return table


def _read_piece(mapping: Definition, columns: Columns, options: Options) -> Content:
    table, used = columns.table, set(map(key_of, columns_of(mapping)))
    first_row = table.rows[0] if len(table) else 0
    # Faults of the header, a repeated name or none, matter only in a column that is used.
    for problem in [each for each in table.problems if each.row and each.row < first_row and not each.value]:
        table.problems.remove(problem)
        if problem.column and key_of(problem.column) in used:
            table.problems.append(_first_of_twins(problem.column, problem.row))
    return _read(mapping, table, options)[0]


def _first_of_twins(name: str, row: int | None) -> Problem:
    message = (
        f'Two columns have this name, and the first was read. In a mapping the other is "{nth(2, name)}".'
    )
    return Problem(message, row, name, level="warning")


def _read(mapping: Definition, table: Table, options: Options) -> tuple[Content, Columns]:
    left_out = _leave_out(mapping, table)
    columns = MappedColumns(table, mapping)
    if mapping["kind"] == "environment":
        return read_daily(columns, options, columns.series()), columns
    content = LAYOUTS[mapping["kind"]].read(columns, options)
    if isinstance(content, Detections) and left_out:
        content.left_out["by the mapping"] = left_out
    if isinstance(content, Sheet) and mapping["kind"] == "deployments" and "line" in mapping["fields"]:
        stations = LAYOUTS["stations"].read(columns, options)
        assert isinstance(stations, Sheet)
        content.stations = _each_station_once(stations.stations, table)
    return content, columns


def _leave_out(mapping: Definition, table: Table) -> int:
    """Take out the rows that the mapping names, each with a warning, and say how many."""
    names, before = own_names(table, mapping), table.rows
    numbered = table.rows.is_in(mapping.get("leave_out_rows", []))
    told = [
        Problem("This row was left out, by its number.", row, level="warning")
        for row in before.filter(numbered)
    ]
    table.drop(numbered)
    earlier, table.problems[:] = list(table.problems), []
    for rule in mapping.get("leave_out", []):
        name, value = names[rule["column"]], rule["is"]
        unwanted = table.column(name).fill_null("") == value
        said = "as the mapping says of rows where this is " + (f'"{value}".' if value else "empty.")
        if mapping["kind"] in ("detections", "environment"):
            table.warn_of_rows(unwanted, f"{{count}} rows, from this one on, were left out, {said}", name)
        else:
            table.flag(name, unwanted, f"This row was left out, {said}", "warning")
        table.drop(unwanted)
    gone = set(before.filter(~before.is_in(table.rows.implode()))) if earlier else set()
    table.problems[:0] = [*(each for each in earlier if each.row not in gone), *told]
    return len(before) - len(table)


def _each_station_once(rows: list[Row], table: Table) -> list[Row]:
    """A station on two lines stays twice, and is refused with the other contradictions."""
    firsts: dict[tuple[str, str], Row] = {}
    for row in rows:
        key = row.values["station"], row.values["line"]
        first = firsts.setdefault(key, row)
        if first.values.get("latitude") is None and first.values.get("longitude") is None:
            firsts[key] = row
        elif row.values != first.values and (row.values.get("latitude") or row.values.get("longitude")):
            table.warn(
                f'"{key[0]}" has another position in row {first.number}, which is kept.', row=row.number
            )
    return list(firsts.values())
