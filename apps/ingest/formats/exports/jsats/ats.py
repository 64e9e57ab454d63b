"""The logs of ATS's JSATS receivers, whose preamble comes again whenever logging resumes."""

import re

import polars as pl

from apps.ingest.formats.detections import Detections
from apps.ingest.formats.exports.jsats.shared import STATUS, read_jsats
from apps.ingest.formats.exports.logs import LINE, as_table, lines_of, read_in_slices
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.text.tables import Table, column_key
from apps.ingest.formats.values.columns import Columns

_NAMES = {"time": "DateTime", "tag": "TagCode"}
_HEADER = r"(?i)Site ?Name.*Date ?Time.*Tag ?Code"
_PREAMBLE = rf"^\W*(?:[A-Za-z][A-Za-z ]+:|ATS Sonic|DSP )|{_HEADER}"
# Other words in the tag's column, such as GPS Fix, are the receiver's own. These are codes, perhaps damaged.
_MEANT_AS_CODE = r"(?i)^G?$|^G7|^[0-9A-F]{4}$|[0-9A-F]{6}\w{2}|\w{2}[0-9A-F]{6}"
_TAG = pl.col(_NAMES["tag"])


def _starts(text: str) -> bool:
    start = text[:10_000]
    return bool(re.search(r"(?im)^\W*ATS Sonic Receiver", start)) or (
        "serial number:" in start.lower()
        and any(re.search(_HEADER, " ".join(line.split())[:300]) for line in start.split("\n"))
    )


def _read(text: str, options: Options) -> Reading:
    found = re.search(r'(?i)([,;\t|])[ "]*(?:Tag ?Code|G72)', text)
    records, stated = [], []
    for lines in lines_of(text):
        is_preamble = lines["line"].str.contains(_PREAMBLE) & ~lines["line"].str.contains(r"\bG72\w{6}\b")
        stated.append(_statements(lines.filter(is_preamble)))
        records.append(_records(lines.filter(~is_preamble), found[1] if found else ","))
    preambles = pl.concat(stated).with_columns(
        pl.col("serial").forward_fill(), pl.col("offset").forward_fill().over(pl.col("is_new_file").cum_sum())
    )
    rows = pl.concat(records).join_asof(preambles.drop("is_new_file"), on="row")
    del records
    kinds = rows.select(
        pl.when(_TAG.str.contains("(?i)clock"))
        .then(pl.lit("clock"))
        .when(_TAG.str.contains(STATUS) | ~_TAG.str.contains(_MEANT_AS_CODE))
        .then(pl.lit("status"))
    ).to_series()
    unread = rows.filter(_TAG.is_null())["row"]
    rows = rows.filter(kinds.is_null() & _TAG.is_not_null())
    if options.receiver:
        rows = rows.with_columns(pl.col("serial").fill_null(options.receiver))
    if rows["serial"].has_nulls():
        message = "This ATS log has lost its Serial Number line. Set receiver (--receiver)."
        raise Unreadable(Problem(message, options=["receiver"]))
    table = as_table(rows)
    if len(unread):
        message = f"{len(unread):,} rows, from this one on, have no time and tag code, and were left out."
        table.problems.append(Problem(message, unread[0], level="warning"))
    detections = read_in_slices(table, lambda some: _read_detections(some, options))
    detections.models |= dict.fromkeys(preambles["serial"].drop_nulls(), "ATS")
    detections.left_out |= dict(kinds.drop_nulls().value_counts().sort(kinds.name).rows())
    return Reading(LOG, detections, len(table), table.problems, unread_columns=_unread_columns(text))


def _unread_columns(text: str) -> list[str]:
    lines = (line[:1000] for line in text[:10_000].split("\n"))
    header = next((line for line in lines if re.search(_HEADER, line)), "")
    names = (name.strip('" \r') for name in re.split(r"[,;\t|]", header))
    return [name for name in names if name and column_key(name) not in map(column_key, _NAMES.values())]


def _read_detections(table: Table, options: Options) -> Detections:
    columns = Columns(table, _NAMES, tuple(_NAMES))
    return read_jsats(columns, options, table.column("serial"), "ATS", table.column("offset"))


def _statements(lines: pl.DataFrame) -> pl.DataFrame:
    # Format 2.0 has an offset from UTC, such as -05z, after the time of starting.
    hours = LINE.str.extract(r"(?i)(?:\s|:[0-9]{2})([+-]?[0-9]{2})z\b")
    return lines.select(
        "row",
        serial=LINE.str.extract(r"(?i)^\W*Serial Number:\W*(\w+)"),
        offset=pl.when(hours.str.contains("^[+-]")).then(hours).otherwise("+" + hours) + ":00",
        is_new_file=LINE.str.contains(r"(?i)^\W*Site Name:"),
    )


def _records(lines: pl.DataFrame, delimiter: str) -> pl.DataFrame:
    """A site's name holds any number of commas, so the time and the code are found by their looks."""
    mark = re.escape(delimiter)
    cell = f"[^{mark}]*"
    by_code = LINE.str.extract_groups(rf'(?i)({cell}){mark}[ "]*(G72{cell})')
    by_time = LINE.str.extract_groups(rf"{mark}({cell}[0-9]:[0-9]{{2}}{cell}){mark}({cell})")
    pairs = lines.select("row", "line", pair=by_code)
    has_code = pl.col("pair").struct[1].is_not_null()
    pairs = pl.concat([pairs.filter(has_code), pairs.filter(~has_code).with_columns(pair=by_time)]).sort(
        "row"
    )
    cells = {
        name: pl.col("pair").struct[at].str.strip_chars('" \t') for at, name in enumerate(_NAMES.values())
    }
    return pairs.select("row", **cells)


LOG = TextFormat("ats", "detections", "an ATS JSATS log", _starts, _read)
