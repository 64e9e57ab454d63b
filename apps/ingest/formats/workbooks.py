"""Workbooks. Each sheet becomes CSV text, so that every reader of tables reads sheets too."""

import io
import json
import os
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import IO

from apps.ingest.formats.conditions.environment import ENVIRONMENT
from apps.ingest.formats.containers import ZIP_FAULTS, container_of
from apps.ingest.formats.files import read_file
from apps.ingest.formats.mapping.reader import for_worksheet, misfit
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, errors
from apps.ingest.formats.readers import Book, Reading
from apps.ingest.formats.recognising import BOOK_FORMATS, Unrecognised, is_named_as_sheet, turn
from apps.ingest.formats.sheets.cells import Template
from apps.ingest.formats.sheets.known import FORMATS

LARGEST_WORKBOOK = 100 * 1024**2  # bytes
LARGEST_UNPACKED_WORKBOOK = 1024**3
MOST_MEMORY = 2 * 1024**3
LONGEST_SECONDS = 300

_AS_CSV = "Save each sheet as CSV, and load those."


def is_workbook(file: IO[bytes]) -> bool:
    return container_of(file) == "workbook"


def open_book(data: bytes) -> Book:
    """The sheets that show and are not empty."""
    return {name: text for name, visible, text in _sheets(data) if visible and text}


def read_workbook(file: IO[bytes], options: Options) -> list[Reading]:
    sheets = _sheets(file.read(LARGEST_WORKBOOK + 1))
    book = {name: text for name, visible, text in sheets if visible and text}
    is_mapped = options.mapping and any(not misfit(options.mapping, text) for text in book.values())
    layout = None if is_mapped else next((each for each in BOOK_FORMATS if each.fits(book)), None)
    readings = layout.read(book, options) if layout else _read_each(book, options)
    message = "This sheet is hidden, so it was passed over. Unhide it to load it."
    readings[0].problems += [
        Problem(message, level="warning", part=name)
        for name, visible, text in sheets
        if text and not visible and (not layout or _is_of_a_template(text))  # vendors hide their own notes
    ]
    return readings


def _is_of_a_template(text: str) -> bool:
    return any(each.header_in(text) for each in FORMATS if isinstance(each, Template))


def _read_each(book: Book, options: Options) -> list[Reading]:
    readings: list[Reading] = []
    faults: list[Problem] = []
    unknown: list[Problem] = []
    for name, text in book.items():
        try:
            how = replace(for_worksheet(options, name), encoding="utf-8", from_workbook=True)
            reading = read_file(text.encode(), how)
            if len(book) > 1 and _may_be_a_log(reading, name) and (found := errors(reading.problems)):
                raise Unrecognised(f"It cannot be read as {reading.format.title}: {found[0]}")
            readings.append(replace(reading, part=name))
        except Unreadable as refusal:
            is_other = isinstance(refusal, Unrecognised) and not is_named_as_sheet(name)
            (unknown if is_other else faults).extend(replace(each, part=name) for each in refusal.problems)
    if not readings:
        if faults:
            raise Unreadable(*faults)
        raise Unrecognised(*unknown or [Problem("The workbook's sheets are all empty or hidden.")])
    readings.sort(key=lambda reading: turn(reading.format.kind))
    passed_over = (
        Problem(f"This sheet was passed over. {each.message}", level="warning", part=each.part)
        for each in unknown
    )
    readings[0].problems += [*faults, *passed_over]
    readings[0].unread_sheets = list(dict.fromkeys(each.part for each in unknown if each.part))
    return readings


def _may_be_a_log(reading: Reading, name: str) -> bool:
    """A crew's diary has dates and temperatures too, and is no reason to refuse the workbook."""
    return reading.format is ENVIRONMENT and name.strip().lower() != ENVIRONMENT.kind


def _sheets(data: bytes) -> list[tuple[str, bool, str]]:
    if len(data) > LARGEST_WORKBOOK or _unpacked_size(data) > LARGEST_UNPACKED_WORKBOOK:
        raise Unreadable(
            f"The workbook is over {LARGEST_WORKBOOK:,} bytes, or unpacks to over "
            f"{LARGEST_UNPACKED_WORKBOOK:,}. {_AS_CSV}"
        )
    script = Path(__file__).with_name("worksheets.py")
    try:
        # -P: the modules beside the script must not stand in for Python's.
        done = subprocess.run(
            [sys.executable, "-P", script, str(MOST_MEMORY)],
            input=data,
            capture_output=True,
            timeout=LONGEST_SECONDS,
            env={**os.environ, "POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
    except subprocess.TimeoutExpired as error:
        raise Unreadable(f"The workbook took over {LONGEST_SECONDS} seconds to open. {_AS_CSV}") from error
    if not done.returncode:
        return json.loads(done.stdout)
    if b"memory" in done.stderr.lower():
        raise Unreadable(
            "A sheet of this workbook is too large to open, or has a stray value far from its table "
            f"(Ctrl-End goes there). Delete that. Or: {_AS_CSV}"
        )
    raise Unreadable(
        "This workbook cannot be opened: it is damaged, has a password, or is another kind of Office file. "
        f"Save it again as .xlsx with no password. Or: {_AS_CSV}"
    )


def _unpacked_size(data: bytes) -> int:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as packed:
            return sum(part.file_size for part in packed.infolist())
    except ZIP_FAULTS:
        return 0  # .xls is not packed
