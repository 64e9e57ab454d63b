"""A table's rows as JSON lines, written and read by the types of its columns."""

import json
import math
import re
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime
from typing import IO, Any

from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import LONGEST_ROW, Damaged, quoted
from apps.reports.archive.format.tables import Column, Row, Table
from smoltweb.common.errors import Refusal

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


def _time_as_text(value: date) -> str:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")
    return value.isoformat()


_encoder = json.JSONEncoder(ensure_ascii=False, allow_nan=False, separators=(",", ":"), default=_time_as_text)


def as_line(table: Table, row: Row) -> bytes:
    line = _encoder.encode(row).encode(errors="backslashreplace") + b"\n"
    if len(line) > LONGEST_ROW:
        raise Refusal(
            f"Row {row['id']} of {table.name} is over {LONGEST_ROW:,} bytes, so it cannot be archived."
        )
    return line


def _finite(text: Any) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError
    return number


def _text(value: str) -> str:
    if _UNSTORABLE.search(value):
        raise ValueError
    return value


def _integer(value: int) -> int:
    if abs(value) >= 2**63:
        raise ValueError
    return value


def _time(value: str) -> datetime:
    if (time := datetime.fromisoformat(value)).tzinfo is None:
        raise ValueError
    return time.astimezone(UTC)


_decoder = json.JSONDecoder(parse_constant=_finite, parse_float=_finite)
_READERS: dict[str, tuple[tuple[type, ...], Callable[[Any], Any]]] = {
    "text": ((str,), _text),
    "file": ((str,), _text),
    "integer": ((int,), _integer),
    "number": ((int, float), _finite),
    "boolean": ((bool,), bool),
    "time": ((str,), _time),
    "date": ((str,), date.fromisoformat),
    "object": ((dict,), dict),
    "array": ((list,), list),
}


def _read(value: Any, column: Column) -> Any:
    if value is None and column.may_be_null:
        return None
    kinds, reader = _READERS.get(column.type, _READERS["integer"])
    if type(value) not in kinds:
        raise ValueError
    return reader(value)


def next_line(file: IO[bytes], table: Table) -> bytes:
    if len(line := file.readline(LONGEST_ROW + 1)) > LONGEST_ROW:
        raise Damaged(f"{table.member} has a line of over {LONGEST_ROW:,} bytes")
    return line


def check_count(archive: Archive, table: Table, count: int) -> None:
    if count != (stated := archive.manifest.counts[table.name]):
        raise Damaged(f"{table.member} has {count:,} rows, where the manifest counts {stated:,}")


def read_rows(archive: Archive, table: Table) -> Iterator[Row]:
    columns, number = table.columns, 0
    with archive.open(table.member) as file:
        while line := next_line(file, table):
            number += 1
            try:
                row = _decoder.decode(line.decode())
            except (ValueError, RecursionError) as error:
                raise Damaged(f"line {number} of {table.member} is not JSON") from error
            if not isinstance(row, dict) or row.keys() != table.types.keys():
                raise Damaged(f"line {number} of {table.member} does not have the table's columns")
            for column in columns:
                try:
                    row[column.name] = _read(row[column.name], column)
                except (ValueError, OverflowError) as error:
                    value = quoted(row[column.name])
                    raise Damaged(f"line {number} of {table.member} has {value} as {column.name}") from error
            yield row
    check_count(archive, table, number)
