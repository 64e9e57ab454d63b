"""JSATS detections exported as CSV by Lotek's WHS Host."""

import re
from functools import cache

import polars as pl

from apps.ingest.formats.detections import Detections, read_detections
from apps.ingest.formats.exports.cells import add_to_times, cells_of, floats, rewrite
from apps.ingest.formats.exports.logs import as_table, lines_of, pick
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Format, Reading, TextFormat, read_columns
from apps.ingest.formats.values.columns import Columns
from apps.studies.identifiers import JSATS, LOTEK_MODEL

MODEL = "WHS"
_DAYS_TO_1970 = 25_569  # from 1899-12-30
_NAMES = ["Receiver", "Time", "Fraction", "Decimal ID", "Hexadecimal ID"]
_FIRST_ROW = re.compile(
    r'\s*"?[\w -]+"?([,;\t])[ "]*[2-7]\d{4}[.,]\d+[ "]*\1[ "]*[01][.,]\d+[ "]*\1[ "]*\d+[ "]*\1[ "]*[0-9A-F]'
)
_DATE = r"(?:19|20)?\d\d(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])"


@cache
def _hexadecimals() -> pl.Series:
    return pl.Series([f"{number:04X}" for number in range(1 << 16)])


def jsats_numbers(columns: Columns) -> pl.Series:
    """Four hexadecimal digits, from the decimal ID in the field `tag`, which no spreadsheet spoils."""
    written = columns.identifier("tag")
    assert written is not None
    numbers = written.cast(pl.UInt16, strict=False)
    message = "This is not a JSATS tag's decimal ID, from 0 to 65535. If the row is damaged, delete it."
    columns.table.flag(columns.names["tag"], written.is_not_null() & numbers.is_null(), message)
    return _hexadecimals().gather(numbers)


def read_fractions(columns: Columns) -> pl.Series:
    fractions = floats(cells_of(columns, "fraction"))
    bad = cells_of(columns, "fraction").is_not_null() & ~fractions.is_between(0, 1).fill_null(False)
    message = "This is not a fraction of a second, from 0 to 1. Export the file again."
    columns.table.flag(columns.names["fraction"], bad, message)
    return fractions.clip(0, 1)


def _read(columns: Columns, options: Options) -> Detections:
    numbers = jsats_numbers(columns)
    stated = cells_of(columns, "hexadecimal").str.to_uppercase().str.zfill(4)
    taken_for_number = numbers.str.contains("^[0-9]+E[0-9]+$")  # 3E78
    message = "This is not the row's decimal ID. Export the file again."
    differs = (stated.str.replace(r"^([0-9]+)[.,]0$", "${1}").str.zfill(4) != numbers) & ~taken_for_number
    columns.table.flag(columns.names["hexadecimal"], differs, message)

    # A count of days falls just short of its second as often as just past it.
    written = cells_of(columns, "time")
    days = floats(written.set(~written.str.contains(r"^[2-7][0-9]{4}([.,][0-9]+)?$").fill_null(False), None))
    microseconds = ((days - _DAYS_TO_1970) * 86_400).round().cast(pl.Int64) * 1_000_000
    times = microseconds.cast(pl.Datetime("us")).dt.to_string("%Y-%m-%d %H:%M:%S")
    rewrite(columns, "time", times.fill_null(written))
    has_fraction = written.str.contains(r":[0-9]{2}[.,][0-9]").fill_null(False)
    fractions = read_fractions(columns).set(has_fraction, None)

    if (serials := _receiver_column(columns)) is None:
        serial = _receiver_of_file(options)
        serials = pl.repeat(serial, len(written), dtype=pl.String, eager=True)
    else:
        serial = ""
    detections = read_detections(columns, options, f"{JSATS}-" + numbers, None, serials)
    add_to_times(detections, fractions)
    detections.models = dict.fromkeys(detections.models or filter(None, [serial]), MODEL)
    return detections


def _receiver_column(columns: Columns) -> pl.Series | None:
    table = columns.table
    if "receiver" not in columns.names and table.column(table.names[0]).str.contains(LOTEK_MODEL).any():
        columns.names["receiver"] = table.names[0]
    if (cells := columns.identifier("receiver")) is None:
        return None
    table.flag(columns.names["receiver"], cells.is_null(), "This cell is empty. Give the receiver's serial.")
    return cells.str.replace(LOTEK_MODEL, "")


def _receiver_of_file(options: Options) -> str:
    given, named = re.sub(LOTEK_MODEL, "", options.receiver.strip()), _serial_in_name(options.file_name)
    if given and named and given != named:
        message = (
            f"The file's name gives receiver {named}, but receiver (--receiver) is {given}. "
            "Leave the option out, or rename the file."
        )
        raise Unreadable(Problem(message, options=["receiver"]))
    if not (given or named):
        message = (
            "A Lotek export names its receiver only in the file's name, and this name gives no serial. "
            "Set receiver (--receiver), or name the file as in 1500042.csv."
        )
        raise Unreadable(Problem(message, options=["receiver"]))
    return given or named


def _serial_in_name(file_name: str) -> str:
    name = re.split(r"[/\\]", file_name)[-1]
    if certain := re.search(r"(?i)WHS\w{0,5}?[-_ ](\d{5,8})(?!\d)|^(\d{5,7})\.", name):
        return certain[1] or certain[2]
    numbers = re.findall(
        r"(?<![^\W_])\d{5,8}(?![^\W_])", re.sub(rf"(?<!\d){_DATE}([-_T]\d{{6}})?(?!\d)", "", name)
    )
    return numbers[0] if len(set(numbers)) == 1 else ""


def _read_without_header(text: str, options: Options) -> Reading:
    first = _FIRST_ROW.match(text)
    assert first
    places = {name: at for at, name in enumerate(_NAMES)}
    rows = pl.concat(pick(lines, first[1], places) for lines in lines_of(text))
    return read_columns(DETECTIONS, as_table(rows, first[1]), options)


DETECTIONS = Format(
    name="lotek",
    kind="detections",
    title="a Lotek JSATS export",
    spellings={
        "receiver": "Receiver|Receiver SN|Receiver ID|Receiver Serial|Serial Number|Serial|SN",
        "time": "Time|Date Time",
        "fraction": "Fraction",
        "tag": "Decimal ID",
        "hexadecimal": "Hexadecimal ID",
    },
    required=("time", "fraction", "tag", "hexadecimal"),
    read=_read,
)
WITHOUT_HEADER = TextFormat(
    "lotek", "detections", DETECTIONS.title, lambda text: bool(_FIRST_ROW.match(text)), _read_without_header
)
