"""A file's columns, shown to the readers of our own sheets as a mapping says."""

import re

import polars as pl

from apps.ingest.formats.mapping.headers import key_of
from apps.ingest.formats.mapping.rules import (
    LAYOUTS,
    SERIES,
    SIZES,
    TIMES,
    UNITS,
    Definition,
    columns_of,
    unit_in_name,
)
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.time_parsing import BadTime, read_written
from apps.ingest.formats.values.times import zone_in_header
from apps.studies.identifiers import JSATS, JSATS_IN_FULL

_EMPTY = "This cell is empty. Fill it in, or have the mapping leave out rows that are empty here."
_TIME_OF_DAY = r"^[0-9]{1,2}:[0-9]{2}(:[0-9]{2}|$|[^:.,0-9])"
# A spreadsheet keeps a time of day as a time on its day zero.
_DAY_ZERO = r"(?i)^(1899-12-3[01]|1900-01-0[01]|00?-jan-00|(0?0/0?1|0?1/0?0)/1900)([ T]+|$)"
_DESTROYED = rf"{_DAY_ZERO}$|^[0-9]{{1,2}}:[0-9]{{2}}[.,][0-9]+$|^#+$"
_MIDNIGHT = r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? ?am)$"


def own_names(table: Table, mapping: Definition) -> dict[str, str]:
    """The file's spelling of each column that the mapping names."""
    written = {key_of(name): name for name in table.names}
    if missing := [name for name in columns_of(mapping) if key_of(name) not in written]:
        raise Unreadable(Problem("This column only counts the rows. Choose another.", column=missing[0]))
    return {name: written[key_of(name)] for name in columns_of(mapping)}


class MappedColumns(Columns):
    """What a mapping changes becomes a further column of the table, named after those that it is from."""

    def __init__(self, table: Table, mapping: Definition) -> None:
        super().__init__(table, {}, ())
        self.sources: dict[str, Definition] = mapping["fields"]
        self.own = own_names(table, mapping)
        self.kept = list(dict.fromkeys(self.own[name] for name in mapping.get("covariates", [])))
        self.are_detections = mapping["kind"] == "detections"
        required = (*LAYOUTS[mapping["kind"]].required, "line")
        for field, source in self.sources.items():
            if "value" in source:
                cells = pl.repeat(source["value"], len(table), dtype=pl.String, eager=True)
                self.names[field] = self._add(f"fixed {field}", cells)
                continue
            name = self.own[source["column"]]
            if field in required:
                table.flag(name, table.column(name).is_null(), _EMPTY)
            if "cut_at" in source:
                name = self._without_notes(name, source["cut_at"])
            if "time_column" in source:
                name = self._with_time(name, self.own[source["time_column"]])
            if field in TIMES and not self.are_detections:
                self._warn_of_dates(name, "end" if field == "end" else "start")
            self.names[field] = name

    def unused(self) -> list[str]:
        taken = {name for field, name in self.names.items() if field not in self.sources}
        return [name for name in self.kept if name not in taken]

    def warn_of_unused(self) -> None:
        """A person chose the columns, so only one that a reader has given up needs a word."""
        for field, source in self.sources.items():
            if field not in self.names:
                message = f"This holds more than yes and no, so it gives no deployment its {field}."
                name = self.own[source["column"]] if "column" in source else f"fixed {field}"
                self.table.warn(f"{message} Correct it, and load the file again.", name)

    def number(self, field: str) -> pl.Series | None:
        numbers = super().number(field)
        if numbers is None or field not in SIZES:
            return numbers
        return (numbers * SIZES[field][self._unit(field)]).round(9)  # 8.3 cm is 83 mm, not 83.00000000000001

    def series(self) -> list[tuple[str, str]]:
        """Each column of daily values, with the series and unit that it holds."""
        matched = {field: self.names[field] for field in SERIES if field in self.names}
        further = [(name, name) for name in self.kept if name not in self.names.values()]
        return [(name, f"{field} ({self._unit(field)})") for field, name in matched.items()] + further

    def _unit(self, field: str) -> str:
        name = self.names[field]
        stated = unit_in_name(field, name)
        unit = self.sources[field].get("unit") or (stated if field in SERIES else None) or UNITS[field][0]
        if stated not in (None, unit):
            self.table.warn(
                f"This is read in {unit}, but its name says {stated}. Check the mapping's unit.", name
            )
        return unit

    def codes(self, field: str, several: bool = False) -> pl.Series | None:
        codes, source = super().codes(field, several), self.sources.get(field, {})
        if codes is None or codes.is_null().all():
            return codes
        if source.get("jsats_decimal"):
            return self._from_decimal(self.names[field], codes)
        if "space_column" in source:
            self.names["space"] = self.own[source["space_column"]]
            return self._in_space(self.names[field], codes, self.identifier("space"))
        return self._in_space(self.names[field], codes, source["space"]) if "space" in source else codes

    def _add(self, name: str, cells: pl.Series) -> str:
        while name in self.table.names and not cells.equals(self.table.column(name)):
            name = f"mapped {name}"
        self.table.cells = self.table.cells.with_columns(cells.alias(name))
        return name

    def _without_notes(self, name: str, mark: str) -> str:
        cells = self.table.column(name)
        has_note = cells.str.contains(mark, literal=True)
        if not has_note.any():
            return name
        ids = cells.str.split(mark).list.first().str.strip_chars()
        self.table.flag(name, ids == "", f'Nothing comes before the "{mark}". Correct the cell.')
        said = f'What follows the "{mark}" was cut off, as the mapping says'
        if self.are_detections:
            self.table.warn_of_rows(has_note, f"{said}, in {{count}} rows from this one on.", name)
        else:
            self.table.flag(name, has_note, f"{said}.", "warning")
        return self._add(f"{name} (cut)", ids.replace("", None))

    def _with_time(self, date_name: str, time_name: str) -> str:
        table = self.table
        dates = _plain_dates(table.column(date_name))
        times = table.column(time_name).set(dates.is_null(), None)
        is_destroyed = times.str.contains(_DESTROYED)
        times = times.str.replace(_DAY_ZERO, "")
        is_time = times.str.contains(_TIME_OF_DAY)
        has_own = dates.str.contains("[0-9]:[0-9]")
        table.flag(
            time_name,
            is_destroyed,
            "A spreadsheet has destroyed this time of day, and it cannot be recovered. Export the file again"
            + ("." if self.are_detections else ", or match the date alone, with no column for the time."),
        )
        table.flag(time_name, ~is_time & ~is_destroyed, "This is not a time of day. Write it as 14:05:00.")
        table.flag(date_name, has_own, "This has its own time of day. Match no second column for the time.")
        lost = table.column(time_name).is_not_null() & dates.is_null()
        table.flag(time_name, lost, f"This time has no date in {date_name}. Fill that in.")
        if self.are_detections:
            table.flag(time_name, table.column(time_name).is_null(), _EMPTY)
        zones = [zone_in_header(date_name), zone_in_header(time_name)]
        if None not in zones and zones[0] != zones[1]:
            table.tell(
                Problem(f"This and {date_name} are in different zones. Choose another.", None, time_name)
            )
        joined = (dates + " " + times).fill_null(dates).set((~is_time | has_own).fill_null(False), None)
        # A zone is read from the end of a name.
        first, last = (time_name, date_name) if zones[0] is not None else (date_name, time_name)
        return self._add(f"{first} and {last}", joined)

    def _warn_of_dates(self, name: str, edge: str) -> None:
        cells = self.table.column(name)
        dates = [text for text in cells.drop_nulls().unique() if ":" not in text and _is_date_alone(text)]
        message = (
            f"Dates with no time of day are taken as the {edge} of the day: {{count}}, from this row on."
        )
        self.table.warn_of_rows(cells.is_in(dates), message, name)

    def _from_decimal(self, name: str, codes: pl.Series) -> pl.Series:
        in_hex = {text: _jsats_code(text) for text in codes.drop_nulls().unique()}
        read = codes.replace_strict(in_hex, default=None, return_dtype=pl.String)
        message = "This is not a JSATS tag's decimal ID, from 0 to 65535. Is the column hexadecimal already?"
        self.table.flag(name, read.is_null() & codes.is_not_null(), message)
        return read

    def _in_space(self, name: str, codes: pl.Series, spaces: pl.Series | str | None) -> pl.Series:
        frame = codes.to_frame("code").with_columns(space=pl.lit(spaces, pl.String))
        code, space = pl.col("code"), pl.col("space").str.strip_chars_end("- ").str.to_uppercase()
        has_space = code.str.contains("-", literal=True)
        differs = has_space & ~code.str.to_uppercase().str.starts_with(space + "-")
        message = "This code has a code space, and the mapping gives it another. Correct one of them."
        self.table.flag(name, frame.select(differs).to_series(), message)
        is_hex = code.str.contains(rf"(?i)^({JSATS}-)?([0-9A-F]{{1,4}}|{JSATS_IN_FULL})(\s*\|.*)?$")
        message = (
            "This is not a JSATS ID of up to four hexadecimal digits. If it has a note, have the mapping "
            "cut that off or leave the row out. If the IDs are decimal, say so in the mapping."
        )
        self.table.flag(name, frame.select((space == JSATS) & ~is_hex).to_series(), message)
        if codes.str.contains("|", literal=True).any():
            pairs = frame.select(code, space).rows()
            return pl.Series([(text and own and _each_in_space(text, own)) or text for text, own in pairs])
        return frame.select(pl.coalesce(pl.when(~has_space).then(space + "-" + code), code)).to_series()


def _each_in_space(codes: str, space: str) -> str:
    return "|".join(code if "-" in code else f"{space}-{code.strip()}" for code in codes.split("|"))


def _jsats_code(text: str) -> str | None:
    return f"{JSATS}-{int(text):04X}" if re.fullmatch("[0-9]{1,5}", text) and int(text) < 1 << 16 else None


def _is_date_alone(text: str) -> bool:
    try:
        return read_written(text).clock is None
    except BadTime:
        return False


def _plain_dates(cells: pl.Series) -> pl.Series:
    """Dates after which a time can be written: with no midnight, and not as one number."""
    cells = cells.str.replace(_MIDNIGHT, "")
    in_full = {}
    for text in cells.filter(cells.str.contains(r"^[0-9]{5}([.,]0+)?$|^[0-9]{8}$")).unique():
        try:
            in_full[text] = str(read_written(text).dmy)
        except BadTime:
            continue  # the reader of times says so
    return cells.replace(in_full) if in_full else cells
