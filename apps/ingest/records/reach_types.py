"""A reaches sheet's `reach_type` column: the reaches' types if it can be, and else a plain covariate.

A study never gets some reaches typed and others with the covariate, which would split a level in a model.
"""

from dataclasses import replace

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.models import Reach
from smoltweb.common.reach_types import is_type_column, type_spelt


def type_column(covariates: dict) -> str | None:
    return next((name for name in covariates if is_type_column(name)), None)


def with_types(draft: Draft, rows: list[Row], reaches: dict[tuple[str, str], Reach]) -> list[Row]:
    """The rows, with the column moved from their covariates to their values where it gives types."""
    if not rows or not (name := type_column(rows[0].covariates)):
        return rows
    cells = {(row.values["from"], row.values["to"]): row.covariates.get(name) for row in rows}
    held = {
        ends: (own, reach.covariates[own])
        for ends, reach in reaches.items()
        if (own := type_column(reach.covariates))
    }
    if odd := next((row for row in rows if _type(row.covariates.get(name)) is None), None):
        fault = f'"{odd.covariates[name]}" is not free_flowing, head_pond or dam'
        if any(reach.reach_type for reach in reaches.values()):
            draft.refuse(odd, None, f"{fault}, the types of this study's reaches. Correct it, or empty it.")
        else:
            draft.warn(odd, f"{fault}, so the column {name} is kept as written, as a plain covariate.")
        return rows
    unchanged = all(held.get(ends, (None, None))[1] == cell for ends, cell in cells.items())
    if held and (unchanged or held.keys() - cells.keys()):
        if any(cell not in (None, _type(cell)) for cell in cells.values()):
            draft.warn(
                None,
                f"The study has {name} as a plain covariate, and it stays one. To make it the types, "
                "load a sheet of all the reaches that spells them free_flowing, head_pond and dam.",
            )
        return rows
    cleared = dict.fromkeys([name, *(own for own, _ in held.values())])
    return [
        replace(
            row,
            values=row.values | {"reach_type": _type(row.covariates.get(name))},
            covariates=row.covariates | cleared,
        )
        for row in rows
    ]


def _type(cell: object) -> str | None:
    """Empty for an empty cell, and None for what is no type."""
    return "" if cell is None else type_spelt(str(cell))
