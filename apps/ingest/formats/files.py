"""Read one file of text, plain or gzipped."""

from collections import Counter
from collections.abc import Generator, Iterable
from contextlib import closing
from dataclasses import replace
from typing import IO

import polars as pl

from apps.ingest.formats.detections import Detections, compact, is_one_download
from apps.ingest.formats.events import Events
from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format, Reading, TextFormat, read_columns
from apps.ingest.formats.recognising import recognise
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.text.pieces import WholeFile, one_ahead, read_until_settled
from apps.ingest.formats.text.splitting import split_pieces
from apps.ingest.formats.text.tables import Header, tables_of, whole_table
from apps.ingest.formats.values.clocks import with_preamble

NOT_SHEETS = ("events", "histories")  # they make no record for each row, so they may be longer


def read_file(file: bytes | IO[bytes], options: Options) -> Reading:
    """Unreadable if the file is of no known format. Otherwise bad rows are among the reading's problems."""
    text = Text(file, options.encoding)
    start = text.start()
    found = recognise(start, options)
    if isinstance(found, TextFormat):
        reading = _with_scope(found.read(text.whole(), options), options)
    else:
        layout, header = found
        if layout.kind == "detections":
            reading = read_in_pieces(layout, text, header, start, options)
        else:
            table = whole_table(text, header, start, is_sheet=layout.kind not in NOT_SHEETS)
            reading = read_columns(layout, table, options)
    reading.problems[:0] = text.warnings
    return reading


def read_in_pieces(
    layout: Format, texts: Iterable[str], header: Header, start: str, options: Options
) -> Reading:
    """A table of detections. `texts` may be gone through again. `columns` are the first piece's."""
    options = with_preamble(options, start, header.row)

    def read(whole: WholeFile) -> Generator[Reading, None, None]:
        with closing(one_ahead(split_pieces(texts, header))) as pieces:
            for at, table in enumerate(tables_of(pieces, header, start, whole)):
                reading = read_columns(layout, table, options)
                assert isinstance(reading.content, Detections)
                reading.content.frame = compact(reading.content.frame)
                yield replace(reading, columns=None) if at else reading

    readings, last_problems = read_until_settled(read)
    problems = [problem for reading in readings for problem in reading.problems] + last_problems
    joined = replace(
        readings[0],
        content=_joined([each.content for each in readings if isinstance(each.content, Detections)]),
        rows=sum(reading.rows for reading in readings),
        problems=list(dict.fromkeys(problems)),
    )
    return _with_scope(joined, options)


def _with_scope(reading: Reading, options: Options) -> Reading:
    """Whether it is an extract, which only the whole file shows."""
    if isinstance(content := reading.content, Detections):
        by_format = content.is_extract and not is_one_download(reading.format.name, len(content.models))
        content.is_extract = (options.extract or by_format) and not content.frame.is_empty()
    return reading


def _joined(parts: list[Detections]) -> Detections:
    left_out: Counter[str] = Counter()
    for part in parts:
        left_out.update(part.left_out)
    logs = [part.events for part in parts if part.events]
    return Detections(
        pl.concat([part.frame for part in parts], rechunk=False),
        _models(parts),
        Events(pl.concat(log.frame for log in logs), _models(logs)) if logs else None,
        dict(left_out),
        is_extract=any(part.is_extract for part in parts),
    )


def _models(parts: Iterable[Detections | Events]) -> dict[str, str]:
    """Sorted, so that a model wins over none."""
    return dict(sorted({pair for part in parts for pair in part.models.items()}))
