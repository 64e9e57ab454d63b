"""People often put a tag's whole code under its code space, which a reader would join to the number again."""

import re

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.values.columns import Columns

_INNOVASEA = r"[A-Z](?:69|170|180|307)-[0-9]{4}"
_THELMA = r"(?:[RSHD]{1,2}[0-9]{2,3}[KM]?|OP[IS])"
# Two digits after a protocol are its frequency.
_WHOLE_CODE = rf"(?i)^(?:({_INNOVASEA})-([0-9]+)|({_THELMA}(?:-[0-9]{{2}}(?:kHz)?)?)-([0-9]{{3,}}))$"


def cut_to_spaces(columns: Columns, options: Options) -> None:
    """Release 0.2.0 took every cell at its word."""
    table, space, tag = columns.table, columns.names.get("space"), columns.names.get("tag")
    if options.old_rules or not (space and tag):
        return
    if not table.column(space).drop_nulls().unique().str.contains(_WHOLE_CODE).any():
        return
    pairs = pl.DataFrame({"written": table.column(space), "listed": table.column(tag)})
    distinct = pairs.drop_nulls().unique()
    found = [_space_of(*pair) for pair in distinct.rows()]
    distinct = distinct.with_columns(space=pl.Series(found, dtype=pl.String))
    spaces = pairs.join(distinct, on=pairs.columns, how="left", maintain_order="left")["space"]
    message = f"This is a whole code, but {tag} has another number. Give only the code space, as A69-1303."
    table.flag(space, spaces == "", message)
    cut = spaces.replace("", None).fill_null(pairs["written"])
    table.cells = table.cells.with_columns(cut.alias(space))


def _space_of(written: str, listed: str) -> str:
    """Empty where the two cells contradict each other. `listed` may have a tag's several numbers."""
    if not (whole := re.match(_WHOLE_CODE, written)):
        return written
    numbers = {each.lstrip("0") for each in re.findall(r"([0-9]+)(?:\.00?)?(?![-0-9])", listed)}
    if (whole[2] or whole[4]).lstrip("0") in numbers:
        return whole[1] or whole[3]
    return "" if whole[1] else written  # after a protocol, another number may be a frequency
