"""A table's columns, read as names, codes, numbers, times and covariates."""

import re
import unicodedata
from collections.abc import Callable
from datetime import datetime
from typing import Literal

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.numbers import holds_identifiers, is_not_number, read_numbers
from apps.ingest.formats.values.times import (
    ASK_TIMEZONE,
    Times,
    read_moments,
    read_zone,
    without_zone,
    zone_in_header,
)

LONGEST_NAME = 200
# Names that a formula or a fish's own fields have taken.
VARIABLES = {
    *("river", "year", "release_group", "reach", "line", "km", "zone", "from", "to", "since_release"),
    *("occasion", "state", "to_state", "species", "origin", "fork_length_mm", "mass_g", "tag_model"),
    *("fish_id", "tag", "release_site", "release_time", "tag_life_days", "recovered_time"),
}
CODE = r"(?:[\w.]+(?:[ -]+[\w.]+)*\s*-\s*)?\w+"

Covariates = dict[str, str | float | None]  # None where the cell is empty


class _Values:
    """A column's distinct values, so that each is checked once however many rows hold it."""

    def __init__(self, table: Table, name: str) -> None:
        self.table, self.name, self.cells = table, name, table.column(name)
        self.distinct = self.cells.drop_nulls().unique()

    def flag(self, bad: pl.Series, message: str) -> None:
        if bad.any():
            self.table.flag(self.name, self.cells.is_in(self.distinct.filter(bad).implode()), message)

    def for_each_row(self, read: pl.Series) -> pl.Series:
        if read.equals(self.distinct):
            return self.cells
        return self.cells.replace_strict(self.distinct, read, default=None)


class Columns:
    """Each method takes a field's name, and gives None where the file has no column for it."""

    def __init__(self, table: Table, spellings: dict[str, str], required: tuple[str, ...]) -> None:
        """`spellings` gives each field's column name in this format, or several joined by `|`."""
        self.table, self.spellings = table, spellings
        self.names: dict[str, str] = {}
        for field, spelling in spellings.items():
            for key in map(without_zone, map(column_key, spelling.split("|"))):
                found = [name for name in table.names if without_zone(column_key(name)) == key]
                if found and field not in self.names:
                    self.names[field] = min(found, key=lambda name: (zone_in_header(name) is None, len(name)))
        for field in required:
            name = self.names[field]
            table.flag(
                name, table.column(name).is_null(), "This cell is empty. Fill it in, or delete the row."
            )

    def unused(self) -> list[str]:
        return [name for name in self.table.names if name not in self.names.values()]

    def unread(self) -> list[str]:
        """Once the reader has done: those that gave no field, no covariate and nothing else."""
        return [name for name in self.unused() if name not in self.table.asked_for]

    def warn_of_unused(self) -> None:
        if unused := self.unused():
            self.table.warn(
                f"These columns are not part of this sheet, and were left out: {', '.join(unused)}."
            )

    def text(self, field: str, longest: int = LONGEST_NAME) -> pl.Series | None:
        return self._by_value(field, lambda values: self._text(values, longest))

    def identifier(self, field: str) -> pl.Series | None:
        """Text that a spreadsheet may have taken for a number."""
        return self._by_value(field, self._identifier)

    def codes(self, field: str, several: bool = False) -> pl.Series | None:
        def read(values: _Values) -> pl.Series:
            cells = self._identifier(values)
            pattern = rf"^{CODE}(\s*\|\s*{CODE})*$" if several else f"^{CODE}$"
            message = "This is not a tag's code. Write it as A69-1303-4332 or 4332"
            message += ", with | between the codes of one tag." if several else "."
            rounded = cells.str.contains(r"[eE]\+")  # already flagged
            values.flag(~cells.str.contains(pattern) & ~rounded, message)
            return cells

        return self._by_value(field, read)

    def _by_value(self, field: str, read: Callable[[_Values], pl.Series]) -> pl.Series | None:
        if not (name := self.names.get(field)):
            return None
        values = _Values(self.table, name)
        return values.for_each_row(read(values))

    def _text(self, values: _Values, longest: int = LONGEST_NAME) -> pl.Series:
        cells = values.distinct
        values.flag(cells.str.len_chars() > longest, f"Shorten this to {longest} characters.")
        values.flag(cells.str.contains(r"\p{Cc}"), "Take out the line break, tab or control character.")
        return _normalised(cells, "NFC")

    def _identifier(self, values: _Values) -> pl.Series:
        cells = self._text(values)
        message = "A spreadsheet has rounded this as a number. Format the column as text, and retype it."
        values.flag(cells.str.contains(r"^[0-9]([.,][0-9]+)?[eE]\+[0-9]+$"), message)
        cells = _normalised(cells, "NFKC").str.replace(r"^([0-9]+)[.,]00?$", "${1}")
        grouped = cells.str.contains(r"^[1-9][0-9]{0,2}([ ,.'][0-9]{3})+$")  # 102,880
        return cells.str.replace_all("[^0-9]", "").zip_with(grouped, cells) if grouped.any() else cells

    def number(self, field: str) -> pl.Series | None:
        return read_numbers(self.table, self.names[field]) if field in self.names else None

    def local_times(self, options: Options, *fields: str) -> dict[str, list[datetime | None]]:
        """Times of a field sheet, which are in the study's zone unless they say otherwise."""
        return {field: each.utc.to_list() for field, each in self._local(options, *fields).items()}

    def local_periods(self, options: Options) -> dict[str, list]:
        """`start` and `end`, and whether each `ends_with_day`."""
        read = self._local(options, "start", "end")
        periods: dict[str, list] = {field: each.utc.to_list() for field, each in read.items()}
        if "end" in read and not options.old_rules:
            periods["end"], periods["ends_with_day"] = read["end"].as_ends(options.from_workbook)
        return periods

    def _local(self, options: Options, *fields: str) -> dict[str, Times]:
        names = {field: self.names[field] for field in fields if field in self.names}
        zone = read_zone(options.timezone) if options.timezone else ASK_TIMEZONE
        times = read_moments(self.table, list(names.values()), zone, options.date_order, options.old_rules)
        return dict(zip(names, times, strict=True))

    def covariates(self, owner: str, allowed: tuple[str, ...] = ()) -> list[Covariates]:
        """Every other column, for each row. `allowed` are the formulas' variables that a column may set."""
        columns: dict[str, list] = {}
        for position, written in enumerate(self.unused(), 1):
            name = formula_name(written) or f"column_{position}"
            if name.lower() in allowed:
                name = name.lower()
            elif name.lower() in VARIABLES:
                message = f"The name {name.lower()} has a meaning of its own, so this column is kept as"
                name = f"{owner}_{name.lower()}"
                self.table.warn(f"{message} {name}.", written)
            if name.lower() in map(str.lower, columns):
                message = f"This and another column would both be {name} in a formula. Rename one."
                self.table.problems.append(Problem(message, column=written))
            columns[name] = self.covariate(written)
        return [{name: values[at] for name, values in columns.items()} for at in range(len(self.table))]

    def covariate(self, name: str) -> list:
        cells = self.table.column(name)
        words, identifiers = is_not_number(cells), holds_identifiers(cells)
        if not identifiers and 0 < 4 * words.sum() <= cells.count():
            message = (
                "This is no number, so the whole column is kept as text, and a model takes it as a category. "
                "If it should be numbers, correct this cell or empty it."
            )
            self.table.flag(name, words, message, "warning")
        if identifiers or words.any():
            return _normalised(cells, "NFC").to_list()
        numbers = read_numbers(self.table, name)
        return [int(n) if n is not None and n.is_integer() and abs(n) < 2**53 else n for n in numbers]


def _normalised(cells: pl.Series, form: Literal["NFC", "NFKC"]) -> pl.Series:
    """One spelling for each accented letter. It is slow, and ASCII needs none."""
    return cells.str.normalize(form) if cells.str.contains(r"[^\x00-\x7f]").any() else cells


def formula_name(written: str) -> str:
    """Letters, digits and underscores, with no digit first."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", written) if not unicodedata.combining(c))
    name = re.sub(r"[^A-Za-z0-9_]+", "_", plain).strip("_")
    return f"x{name}" if name[:1].isdigit() else name
