"""The text export of Lotek's WHS Host: settings, then sections of columns that spaces keep apart."""

import re
from dataclasses import replace

import polars as pl

from apps.ingest.formats.detections import read_detections
from apps.ingest.formats.exports.cells import add_to_times, full_codes, rewrite
from apps.ingest.formats.exports.jsats.lotek import MODEL, jsats_numbers, read_fractions
from apps.ingest.formats.exports.logs import LINE, as_table, lines_of
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.values.columns import Columns
from apps.ingest.formats.values.time_parsing import read_offset
from apps.studies.identifiers import JSATS, LOTEK_MODEL

_NAMES = {"time": "Time", "fraction": "TOA", "tag": "Tag ID"}
_TITLE = re.compile(r"^\W*(WHS.{0,40}Data File|Decoded Tag Data:)", re.MULTILINE)
_SECTION = re.compile(r"^\W*Decoded Tag Data:.*\n\s*(.*)\n(?:\W*=+\W*?\n)?", re.MULTILINE)
_NEXT_SECTION = re.compile(r"\n[A-Za-z][A-Za-z ]+:")
_HEADER = re.compile(r"(Serial Number )?Date Time TOA Tag ID ?(\[dec\]|\[hex\])?(?: |$)", re.IGNORECASE)
_ROW = r"(?P<Time>\S+\s+\S+(?:\s[AP]M)?)\s+(?P<TOA>\S+)\s+(?P<ID>\S+)\s+\S"


def _read(text: str, options: Options) -> Reading:
    section = _SECTION.search(text)
    if not section or not (header := _HEADER.match(" ".join(section[1].split()))):
        raise Unreadable(
            "This Lotek export has no Decoded Tag Data with the columns Date, Time, TOA and Tag ID. "
            "Export it again from WHS Host, as text or CSV."
        )
    if text.find("Decoded Tag Data:", section.end()) >= 0:
        raise Unreadable("Several Lotek exports have been joined in this file. Load each as it was exported.")
    head = text[: section.start()]
    if not (serial := re.sub(LOTEK_MODEL, "", _setting(head, "Serial Number") or options.receiver)):
        message = "This Lotek export has lost its Serial Number line. Set receiver (--receiver)."
        raise Unreadable(Problem(message, options=["receiver"]))
    end = _NEXT_SECTION.search(text, section.end() - 1)
    above = text.count("\n", 0, section.end())
    row = (r"^\s*\S+\s+" if header[1] else r"^\s*") + _ROW
    rows = pl.concat(
        lines.select(pl.col("row") + above, LINE.str.extract_groups(row).struct.unnest())
        for lines in lines_of(text[section.end() : end.start() if end else None])
    )
    table = as_table(rows.rename({"ID": _NAMES["tag"]}))
    columns = Columns(table, _NAMES, ())
    message = "This row is cut short or damaged. Delete it, or export the file again."
    table.flag(_NAMES["time"], table.column(_NAMES["time"]).is_null(), message)
    rewrite(columns, "time", table.column(_NAMES["time"]).str.replace(r"\s+", " "))

    if (header[2] or "").lower() == "[hex]":
        digits = table.column(_NAMES["tag"])
        message = "This is not a JSATS tag's four hexadecimal digits. If the row is damaged, delete it."
        table.flag(_NAMES["tag"], ~digits.str.contains("^[0-9A-Fa-f]{1,4}$"), message)
        codes = f"{JSATS}-" + digits.str.zfill(4)
    elif re.search(r"(?i)Frequency:\s*41[67]|Code Type:.*(JSATS|BPSK)|Serial Number:\s*WHS ?4", head):
        codes = f"{JSATS}-" + jsats_numbers(columns)
    else:
        code_type = re.sub(r"\W", "", _setting(head, "Code Type"))[:20] or None
        codes = full_codes(columns, pl.repeat(code_type, len(table), dtype=pl.String, eager=True))
    serials = pl.repeat(serial, len(table), dtype=pl.String, eager=True)
    detections = read_detections(columns, _with_stated_zone(head, options), codes, None, serials)
    add_to_times(detections, read_fractions(columns))
    detections.models = dict.fromkeys(detections.models or [serial], MODEL)
    return Reading(TEXT, detections, len(table), table.problems)


def _setting(head: str, name: str) -> str:
    return found[1].strip() if (found := re.search(rf"(?m)^\W*{name}:(.{{0,100}})", head)) else ""


def _with_stated_zone(head: str, options: Options) -> Options:
    correction = _setting(head, "GMT Correction")
    zone = "UTC" + (correction if correction.startswith(("+", "-")) else f"+{correction}")
    return replace(options, stated_zone=zone) if correction and read_offset(zone) is not None else options


TEXT = TextFormat(
    "lotek", "detections", "a Lotek text export", lambda text: bool(_TITLE.search(text[:5000])), _read
)
