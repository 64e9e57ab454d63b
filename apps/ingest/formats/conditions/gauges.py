"""What the layouts of gauges' daily values share: parameters, statistics, qualifiers and gauges."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import polars as pl

from apps.ingest.formats.conditions.days import (
    NO_VALUE_MARKS,
    Daily,
    daily_sheet,
    from_cubic_feet,
    from_fahrenheit,
    read_series,
)
from apps.ingest.formats.options import Options, gauge_key
from apps.ingest.formats.problems import Problem, errors
from apps.ingest.formats.records import Sheet
from apps.ingest.formats.text.tables import Table


class Parameter(NamedTuple):
    series: str
    unit: str  # as the Water Data API writes it
    convert: Callable[[float], float]


class Agency(NamedTuple):
    name: str
    parameters: str  # those that are read, in its own words
    qualifiers: dict[str, set[str]]  # its marks, by what they mean


PARAMETERS = {
    "00060": Parameter("discharge", "ft^3/s", from_cubic_feet),
    "72137": Parameter("discharge_filtered", "ft^3/s", from_cubic_feet),  # with the tide taken out
    "00010": Parameter("temperature", "degC", float),
    "00011": Parameter("temperature", "degF", from_fahrenheit),
    "00065": Parameter("gauge_height", "ft", lambda feet: round(feet * 0.3048, 8)),
}
STATISTICS = {"00003": "", "00001": "_max", "00002": "_min", "00008": "_median"}
_QUALIFIERS = {
    "provisional": {"P", "Provisional", "PROVISIONAL"},
    "estimated": {"e", "E", "Estimated", "ESTIMATED"},
    "less or greater than stated": {"<", ">", "LESSTHAN", "GREATERTHAN"},
}
USGS = Agency("USGS", "discharge (00060), temperature (00010) or gauge height (00065)", _QUALIFIERS)
NOT_DAILY = "These are USGS's instantaneous values. Download the gauge's daily values, and load those."


def cells_or_blank(table: Table, name: str | None) -> pl.Series:
    return table.column(name).fill_null("") if name else pl.Series([""] * len(table), dtype=pl.String)


def read_values(table: Table, name: str) -> list[float | None]:
    """A word such as Ice or Eqp stands where the gauge gave no value."""
    cells = table.column(name)
    table.cells = table.cells.with_columns(
        cells.set(cells.str.contains(r"^[A-Za-z*_ -]+$").fill_null(False), None)
    )
    return [None if value in NO_VALUE_MARKS else value for value in read_series(table, name)]


@dataclass
class Gauges:
    """Gathers a file's values."""

    options: Options
    agency: Agency = USGS
    values: list[Daily] = field(default_factory=list)
    qualifiers: Counter[str] = field(default_factory=Counter)
    unread: dict[str, None] = field(default_factory=dict)
    seen: dict[str, str] = field(default_factory=dict)  # each gauge as it is written, by its key
    sources: dict[tuple[str | None, str], set[str]] = field(default_factory=lambda: defaultdict(set))

    def reads(self, parameter: str, statistic: str) -> bool:
        if not (known := parameter in PARAMETERS and statistic in STATISTICS):
            self.unread[f"parameter {parameter} with statistic {statistic}"] = None
        return known

    def add(
        self,
        place: tuple[int, str],
        site: str,
        codes: tuple[str, str],
        day: date,
        value: float | None,
        said: str,
    ) -> None:
        """A value in USGS's units. `codes` are its parameter and statistic."""
        parameter = PARAMETERS[codes[0]]
        metric = None if value is None else parameter.convert(value)
        self.put(place, site, parameter.series + STATISTICS[codes[1]], day, metric, said)

    def put(
        self, place: tuple[int, str], site: str, series: str, day: date, value: float | None, said: str
    ) -> None:
        """`place` is the row and column, and `said` the qualifiers."""
        gauge, named = gauge_key(site), self.options.gauges
        self.seen.setdefault(gauge, site)
        if named and gauge not in named:
            return
        river = named[gauge] if named else self.options.river_name
        if value is not None:
            words = set(re.findall(r"[^\W\d_]+|[<>]", said))
            self.qualifiers.update(name for name, marks in self.agency.qualifiers.items() if words & marks)
            self.sources[river, series].add(gauge)
        self.values.append(Daily(*place, river, series, day, value))

    def sheet(self, problems: list[Problem]) -> Sheet:
        """Adds to `problems`."""
        if mixed := next((each for each in self.sources.items() if len(each[1]) > 1), None):
            sites = sorted(map(self.seen.__getitem__, mixed[1]))
            message = (
                f"The gauges {', '.join(sites)} would each give {mixed[0][1]} to the same river. Say which "
                f"gauge is whose with the option river (--river): {sites[0]}=One river,{sites[1]}=Another. "
                "A gauge that it does not name is left out."
            )
            problems.append(Problem(message, options=["river"]))
            return Sheet()
        sheet = daily_sheet(self.values, problems, "If they are two sensors' values, delete those of one.")
        sheet.facts["qualifiers"] = dict(self.qualifiers)
        problems += [Problem(message, level="warning") for message in self._warnings()]
        if not self.sources and not errors(problems):
            message = f"No daily value of {self.agency.parameters} is "
            where = "given for the gauges that the option river names" if self.options.gauges else "here"
            problems.append(Problem(f"{message}{where}. Check the gauge, the parameters and the dates."))
        return sheet

    def _warnings(self) -> list[str]:
        named, found = self.options.gauges, []
        if left_out := [site for gauge, site in self.seen.items() if named and gauge not in named]:
            found.append(
                f"The option river does not name these gauges, so they were left out: {', '.join(left_out)}."
            )
        if self.unread:
            found.append(f"These are not read, and were left out: {'; '.join(self.unread)}.")
        if self.qualifiers:
            counts = ", ".join(f"{name}: {count:,}" for name, count in self.qualifiers.items())
            found.append(f"Values that {self.agency.name} qualifies are loaded as they stand ({counts}).")
        return found
