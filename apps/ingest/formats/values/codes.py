"""Tag codes and code spaces against their patterns, before any reader joins the two."""

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.values.columns import Columns

_INNOVASEA = r"[A-Z](?:69|170|180|307)-[0-9]{4}"
_THELMA = r"(?:[RSHD]{1,2}[0-9]{2,3}[KM]?|OP[IS])"
# Two digits after a protocol are its frequency.
_WHOLE_CODE = rf"(?i)^(?:({_INNOVASEA})-([0-9]+)|({_THELMA}(?:-[0-9]{{2}}(?:kHz)?)?)-([0-9]{{3,}}))$"


def check_codes(columns: Columns, options: Options) -> None:
    """Release 0.2.0 took every cell at its word."""
    if options.old_rules or not (tag := columns.names.get("tag")):
        return
    table = columns.table
    distinct = table.column(tag).drop_nulls().unique()
    doubled = distinct.filter(distinct.str.contains(rf"(?i){_INNOVASEA}-[0-9]+-[0-9]"))
    if len(doubled):
        message = "This code has two numbers after its code space. Write it as A69-1303-4332."
        table.flag(tag, table.column(tag).is_in(doubled.implode()), message)
    if space := columns.names.get("space"):
        _cut_to_spaces(columns, space, tag)


def _cut_to_spaces(columns: Columns, space: str, tag: str) -> None:
    """People often put the whole code under the code space."""
    table = columns.table
    cells = table.column(space)
    if not cells.drop_nulls().unique().str.contains(_WHOLE_CODE).any():
        return
    parts = cells.str.extract_groups(_WHOLE_CODE).struct.unnest()
    spaces, numbers = parts["1"].fill_null(parts["3"]), parts["2"].fill_null(parts["4"])
    # The cell may list a tag's several numbers, and a spreadsheet may have made 701 into 701.0.
    listed = table.column(tag).str.replace(r"^([0-9]+)[.,]00?$", "${1}")
    frame = pl.DataFrame({"listed": listed, "number": numbers.str.strip_chars_start("0")})
    pattern = pl.format(r"(^|[-|,;/ ])0*{}($|[|,;/ ])", "number")
    agrees = frame.select(pl.col("listed").str.contains(pattern)).to_series()
    message = f"This is a whole code, but {tag} has another number. Give only the code space, as A69-1303."
    table.flag(space, ~agrees & parts["1"].is_not_null(), message)
    # After a protocol, another number may be a frequency.
    is_cut = (agrees | parts["1"].is_not_null()).fill_null(False)
    table.cells = table.cells.with_columns(spaces.zip_with(is_cut, cells).alias(space))
