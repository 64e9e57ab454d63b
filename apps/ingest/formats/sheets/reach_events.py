"""The events sheet: what happened at a reach, and in which years."""

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.readers import Format
from apps.ingest.formats.records import Sheet, sheet_rows
from apps.ingest.formats.text.tables import column_key
from apps.ingest.formats.values.columns import Columns

LONGEST_NOTE = 500
_KINDS = {
    **dict.fromkeys(["removal", "removed", "damremoval", "damremoved"], "removal"),
    **dict.fromkeys(["shutdown", "turbineshutdown"], "shutdown"),
    **dict.fromkeys(["generationchange", "changeingeneration", "changeofgeneration"], "generation_change"),
}


def _read(columns: Columns, options: Options) -> Sheet:
    table, name = columns.table, columns.names["event"]
    kinds = pl.Series([_KINDS.get(column_key(cell or "")) for cell in table.column(name)], dtype=pl.String)
    unknown = kinds.is_null() & table.column(name).is_not_null()
    table.flag(name, unknown, "Write removal, shutdown or generation_change. Other words go under note.")
    if note := columns.names.get("note"):
        table.cells = table.cells.with_columns(table.column(note).str.replace_all(r"\s+", " "))
    fields = {
        **{field: columns.text(field) for field in ("from", "to")},
        **{field: _years(columns, field) for field in ("first_year", "last_year")},
        "kind": kinds,
        "note": columns.text("note", LONGEST_NOTE),
    }
    columns.warn_of_unused()
    return Sheet(reach_events=sheet_rows(table, fields))


def _years(columns: Columns, field: str) -> pl.Series | None:
    if (cells := columns.identifier(field)) is None:
        return None
    message = "Write a year with four digits. For a date, give the first or last year whose fish met it."
    columns.table.flag(columns.names[field], ~cells.str.contains("^[0-9]{4}$"), message)
    return cells.cast(pl.Int64, strict=False)


REACH_EVENTS = Format(
    "smoltweb",
    "reach_events",  # `events` are a receiver's
    "an events sheet",
    {name: name for name in ("from", "to", "event", "first_year", "last_year")} | {"note": "note|notes"},
    ("from", "to", "event", "first_year"),
    _read,
    fits=lambda keys: keys.isdisjoint({"km", "zone"}),  # which make it a reaches sheet with covariates
)
