"""All that a file holds: one table, or a workbook's several."""

from typing import IO

from apps.ingest.formats.containers import container_of
from apps.ingest.formats.files import read_file
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.recognising import recognise
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.workbooks import read_workbook


def read_contents(file: IO[bytes], options: Options) -> list[Reading]:
    """In the order in which they are best saved. An archive is not one file: see `archives`."""
    return read_workbook(file, options) if container_of(file) == "workbook" else [read_file(file, options)]


def survey(file: IO[bytes], options: Options) -> str:
    """What a file holds, from its start alone. Unreadable if it is of no known format."""
    if container := container_of(file):
        return container
    try:
        found = recognise(Text(file, options.encoding).glimpse(), options)
    finally:
        file.seek(0)
    return found.kind if isinstance(found, TextFormat) else found[0].kind


def kind_of(file: IO[bytes], options: Options) -> str:
    """As `survey`, but empty where that refuses."""
    try:
        return survey(file, options)
    except Unreadable:
        return ""
