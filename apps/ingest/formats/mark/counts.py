"""Which column of a table of histories counts the animals, where none is called `freq`."""

import re

import polars as pl

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import Table, column_key

_ANIMALS = "(fish|animals?|individuals?|inds?|smolts?|birds?|obs|histories)"
# These match a column's key. "Number" and "animals" as often name an animal as count them.
_COUNT = re.compile(
    rf"n|{_ANIMALS}?(freqs?|frequency|frequencies|counts?|cnt)|(n|no|nb|num|number|count)(of)?{_ANIMALS}"
)
_MAY_COUNT = re.compile(
    r"no|nb|num|number|total|animals|individuals|effectif|anzahl|(fr[eé]q|count(?!r|y)).*"
)
_NAMES_AN_ANIMAL = re.compile(rf"{_ANIMALS}?id|(pit|tag)(id|code|number)?|code|transmitter")
_WHOLE = r"^[+-]?[0-9][0-9 ]*([.,]0+)?$|^[0-9]{1,3}(,[0-9]{3})+$"


def count_column(table: Table) -> tuple[str | None, Problem | None]:
    """Its name, if there surely is one; and the question to settle first, if there may be."""
    if name := table.find("freq"):
        return name, None
    found = [name for name in table.names if _may_count(name, table.column(name))]
    if not found:
        return None, None
    if len(found) == 1 and _surely_counts(table, found[0]):
        table.warn("This was read as the number of animals with each history, as `freq` is.", found[0])
        return found[0], None
    message = (
        f"Does {' or '.join(found)} count the animals that have each history? If so, give the counts in one "
        "column named `freq`. If each row is one animal, add a column `freq` with a 1 in every row."
    )
    return None, Problem(message, column=found[0])


def _may_count(name: str, cells: pl.Series) -> bool:
    key, filled = column_key(name), cells.drop_nulls()
    if not (_COUNT.fullmatch(key) or _MAY_COUNT.fullmatch(key)) or key.endswith("hz"):
        return False
    if key in ("no", "num", "number") and _numbers_rows(cells):
        return False
    # Half will do, so that a slip among counts is reported. A radio tag's 149.32 MHz is no count.
    return 2 * filled.str.contains(_WHOLE).sum() >= len(filled) > 0 and not (filled == "1").all()


def _surely_counts(table: Table, name: str) -> bool:
    """A tally has one row for each kind of animal. A list of fish may give each tag's frequency, as 69."""
    others = table.cells.drop(name)
    return (
        bool(_COUNT.fullmatch(column_key(name)))
        and table.column(name).n_unique() > 1
        and not _numbers_rows(table.column(name))
        and not any(_NAMES_AN_ANIMAL.fullmatch(column_key(each)) for each in others.columns)
        and not others.is_duplicated().any()
    )


def _numbers_rows(cells: pl.Series) -> bool:
    return len(cells) > 2 and cells.to_list() == [str(at + 1) for at in range(len(cells))]
