"""The columns of other programs' templates, whose names may end in a hint: `LENGTH (m)`."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Level, Problem, Unreadable
from apps.ingest.formats.readers import Book, Format, Reading, read_columns
from apps.ingest.formats.records import Row, Sheet, sheet_rows
from apps.ingest.formats.text.tables import Header, column_key, first_rows, split_table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.times import Times, read_moments, without_zone

UTC = timedelta()
_UNKNOWN = r"(?i)^(unk(nown)?|none|not (known|recorded|measured)|n\.?[ad]\.?|[-?.]+)$"
_ZONE_HINT = r"\b(?:[ACEMNP][SD]T|BST|[CEW]ES?T|A[CEW][SD]T|Eastern|Central|Mountain|Pacific|Atlantic)\b"
_BEFORE_HINT = re.compile(
    r"(?i)[(\[]|\.\.|[\W_](?=yyyy|ddd?[\W_]d|floy|y[\W_]n|(?:[cm]?m|k?g|lbs?|days)\W*$)"
)
_DAYS_IN = {"": 1.0, "d": 1.0, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25, "yr": 365.25}


class End(NamedTuple):
    time: datetime
    is_of_day: bool  # the cell gives only a date


@dataclass(frozen=True)
class Template(Format):
    """Known by its `marks` alone, with any hint after them. Its reader says what an empty cell means."""

    def lacks(self, keys: Iterable[str]) -> list[str]:
        present = list(keys)
        starts = {mark: tuple(map(column_key, mark.split("|"))) for mark in self.marks}
        return [
            mark.split("|")[0]
            for mark in self.marks
            if not any(key.startswith(starts[mark]) for key in present)
        ]

    def header_in(self, text: str) -> Header | None:
        return next((row for row in first_rows(text) if not self.lacks(row.keys)), None)

    def read_all(self, book: Book, options: Options) -> list[Reading]:
        """Each sheet that is of this template."""
        readings = []
        for name, text in book.items():
            try:
                if header := self.header_in(text):
                    readings.append(
                        replace(read_columns(self, split_table(text, header), options), part=name)
                    )
            except Unreadable as refusal:
                raise Unreadable(*(replace(each, part=name) for each in refusal.problems)) from refusal
        return readings


def template(
    name: str, kind: str, title: str, read: Callable[["Cells"], Sheet], marks: str, /, **spellings: str
) -> Template:
    """`marks` are the fields whose columns tell this table from all others."""
    needed = marks.split()

    def read_cells(columns: Columns, options: Options) -> Sheet:
        return read(Cells(columns, options, spellings, needed))

    return Template(name, kind, title, spellings, (), read_cells, tuple(spellings[each] for each in needed))


def _split_hint(name: str) -> tuple[str, str]:
    """R makes `LENGTH (m)` into `LENGTH..m.` or `length_m`."""
    start, *hint = _BEFORE_HINT.split(unicodedata.normalize("NFKC", name), maxsplit=1)
    return start, "".join(hint).strip(" .)]")


class Cells:
    """Each method takes a field's name. A column that the table lacks is empty."""

    def __init__(
        self, columns: Columns, options: Options, spellings: dict[str, str], needed: list[str]
    ) -> None:
        self.columns, self.table, self.options = columns, columns.table, options
        for field, spelling in spellings.items():
            self._find(field, spelling, field in needed)
        if missing := [spellings[field].split("|")[0] for field in needed if field not in self]:
            raise Unreadable(f"The table has no column {missing[0]}. Add or rename the column.")

    def _find(self, field: str, spelling: str, is_needed: bool = False) -> None:
        keys = [without_zone(column_key(each)) for each in spelling.split("|")]
        found = [name for name in self.table.names if column_key(_split_hint(name)[0]) in keys]
        if is_needed:
            found += [name for name in self.columns.unused() if column_key(name).startswith(tuple(keys))]
        if found:
            self.columns.names.setdefault(field, found[0])

    def also(self, **spellings: str) -> None:
        """Further names for fields, as programmes alter a template. Release 0.2.0 passed these over."""
        if not self.options.old_rules:
            for field, spelling in spellings.items():
                self._find(field, spelling)

    def unit_in_header(self, field: str) -> str:
        return _split_hint(self.columns.names.get(field, ""))[1].lower().removesuffix("s")

    def __contains__(self, field: str) -> bool:
        return field in self.columns.names

    def raw(self, field: str) -> pl.Series:
        if field in self:
            return self.table.column(self.columns.names[field])
        return pl.repeat(None, len(self.table), dtype=pl.String, eager=True)

    def matches(self, field: str, pattern: str) -> pl.Series:
        return self.raw(field).str.contains(f"(?i){pattern}").fill_null(False)

    def rewrite(self, field: str, cells: pl.Series) -> None:
        if field in self:
            self.table.cells = self.table.cells.with_columns(cells.alias(self.columns.names[field]))

    def forget_unknown(self, *fields: str) -> None:
        for field in fields:
            self.rewrite(field, self.raw(field).set(self.matches(field, _UNKNOWN), None))

    def flag(self, field: str, bad: pl.Series, message: str, level: Level = "error") -> None:
        if field in self:
            self.table.flag(self.columns.names[field], bad, message, level)

    def leave_out(self, field: str, unwanted: pl.Series, reason: str) -> None:
        self.flag(field, unwanted, f"{reason}, so the row was left out.", "warning")
        self.table.drop(unwanted)

    def leave_out_samples(self, field: str, are_examples: pl.Series) -> None:
        said = pl.any_horizontal(pl.all().str.contains(r"(?i)^\W*(sample|example) (data|row)\b"))
        said |= pl.nth(0).str.contains(r"(?i)^\W*(sample|example)\W*$")
        first = self.table.cells.select(said & (pl.int_range(pl.len()) < 2)).to_series().fill_null(False)
        self.leave_out(field, first | are_examples, "This looks like the template's sample")

    def text(self, field: str) -> pl.Series:
        return _or(self.columns.text(field), self.raw(field))

    def identifier(self, field: str) -> pl.Series:
        return _or(self.columns.identifier(field), self.raw(field))

    def number(self, field: str) -> pl.Series:
        self.forget_unknown(field)
        return _or(self.columns.number(field), self.raw(field).cast(pl.Float64, strict=False))

    def codes(self, field: str) -> list[list[str]]:
        """A cell may list several."""
        if self.matches(field, r"[,;/]").any():
            several = self.raw(field).str.replace_all(r"\s*[,;/]\s*", "|")
            self.rewrite(field, self.raw(field).zip_with(self.matches(field, r"^\d{1,3},\d{3}$"), several))
        cells = _or(self.columns.codes(field, several=True), self.raw(field))
        return [[code.strip() for code in cell.split("|")] if cell else [] for cell in cells]

    def measure(self, field: str, sizes: dict[str, float], usual: str, unit_field: str = "") -> pl.Series:
        """In the unit whose size is 1. A row's own unit wins over the header's, and that over `usual`."""
        values = self.number(field)
        units = self.raw(unit_field).str.to_lowercase().str.strip_suffix("s")
        units = units.fill_null(self.unit_in_header(field) or usual)
        factors = units.replace_strict(sizes, default=None, return_dtype=pl.Float64)
        message = f"The unit of this is not known. Give it as one of {', '.join(list(sizes)[:4])}."
        self.flag(field, values.is_not_null() & factors.is_null(), message)
        return self._positive(field, (values * factors).round(6))

    def days(self, field: str) -> pl.Series:
        """From `90`, `90 days` or `2 years`."""
        unit = r"(?i)\s*(d|day|week|month|year|yr)s?\.?$"
        self.forget_unknown(field)
        hint = re.search(unit, _split_hint(self.columns.names.get(field, ""))[1])
        units = self.raw(field).str.extract(unit).fill_null(hint[1] if hint else "").str.to_lowercase()
        self.rewrite(field, self.raw(field).str.replace(unit, ""))
        factors = units.replace_strict(_DAYS_IN, default=None, return_dtype=pl.Float64)
        return self._positive(field, self.number(field) * factors)

    def _positive(self, field: str, values: pl.Series) -> pl.Series:
        none = (values <= 0).fill_null(False)
        self.flag(field, none, "This is no measurement, so it counts as unknown.", "warning")
        return values.set(none, None)

    def times(self, *fields: str, ends: tuple[str, ...] = ()) -> dict[str, list]:
        """Those of the fields that are `ends` of periods give an `End` for each row."""
        self.forget_unknown(*fields)
        names = {field: self.columns.names[field] for field in fields if field in self}
        for name in names.values():
            if re.search(_ZONE_HINT, name) or "local" in name.lower():
                message = (
                    "These times are not in UTC. Convert them, or end this name with (UTC-04:00) or the like."
                )
                if not re.search(r"(?i)utc|gmt", _split_hint(name)[1]):
                    self.table.problems.append(Problem(message, column=name))
        how = self.options
        read = read_moments(self.table, list(names.values()), UTC, how.date_order, how.old_rules)
        found = {field: self.listed(each, field in ends) for field, each in zip(names, read, strict=True)}
        return {field: found.get(field, [None] * len(self.table)) for field in fields}

    def listed(self, times: Times, are_ends: bool) -> list:
        """The networks' tables write a date as its midnight."""
        if not are_ends:
            return times.utc.to_list()
        if self.options.old_rules:
            return [time and End(time, False) for time in times.utc]
        return [time and End(time, is_date) for time, is_date in zip(*times.as_ends(True), strict=True)]

    def optional_times(self, field: str) -> list[datetime | None]:
        """A time that cannot be read is no reason to refuse the table."""
        problems, before = self.table.problems, len(self.table.problems)
        times = self.times(field)[field]
        problems[before:] = [
            replace(each, message=f"This time was left out. {each.message}", level="warning", options=[])
            if each.level == "error"
            else each
            for each in problems[before:]
        ]
        return times

    def rows(self, **fields: Iterable[Any] | None) -> list[Row]:
        return sheet_rows(self.table, fields)

    def warn(self, row: Row, message: str) -> None:
        self.table.problems.append(Problem(message, row.number, level="warning"))

    def warn_once(self, rows: list[Row], message: str) -> None:
        """For what holds of many rows, and needs nobody to look at each."""
        if rows:
            numbers = ", ".join(str(row.number) for row in rows[:20])
            more = f" and {len(rows) - 20:,} more" if len(rows) > 20 else ""
            if len(rows) > 1:
                message += f" This holds for rows {numbers}{more}."
            self.warn(rows[0], message)

    def refuse(self, row: Row, message: str) -> None:
        self.table.problems.append(Problem(message, row.number))


def _or(found: pl.Series | None, otherwise: pl.Series) -> pl.Series:
    return otherwise if found is None else found
