"""A fish sheet's columns that were free for covariates before they became fields.

Each is read both ways, since only the study can tell which it is: see `records/namesakes.py`.
"""

from collections.abc import Iterable
from typing import Any

from apps.ingest.formats.options import Options
from apps.ingest.formats.records import Namesake, Sheet, sheet_rows
from apps.ingest.formats.text.tables import column_key
from apps.ingest.formats.values.columns import Columns, formula_name

NAMESAKES = ("fate", "recovered_at", "activation_time")


def fish_sheet(columns: Columns, options: Options, fields: dict[str, Any]) -> Sheet:
    """With these fields, the later ones, and every other column as a covariate."""
    table, unused = columns.table, {column_key(name): name for name in columns.unused()}
    for field in (*NAMESAKES, "tag_lot"):
        if name := unused.get(column_key(field)):
            columns.names.setdefault(field, name)
    fields = fields | {"tag_lot": columns.identifier("tag_lot")}
    sheet = Sheet(fish=sheet_rows(table, fields, columns.covariates("fish", allowed=("year",))))
    rows, problems = {row.number: row for row in sheet.fish}, list(table.problems)
    for field in filter(columns.names.__contains__, NAMESAKES):
        name = columns.names[field]
        cells = zip(table.rows, _as_field(columns, field, options), columns.covariate(name), strict=True)
        if field == "activation_time":
            found = table.problems[len(problems) :]
            sheet.namesake_problems = [
                each for each in found if each.column == name and each.level == "error"
            ]
            if not any("timezone" in each.options for each in problems):  # or they would pass for text
                problems += [each for each in sheet.namesake_problems if "timezone" in each.options]
        for number, as_field, as_covariate in cells:
            if number in rows:
                rows[number].namesakes[field] = Namesake(as_field, formula_name(name), as_covariate)
        table.problems[:] = problems
    return sheet


def _as_field(columns: Columns, field: str, options: Options) -> Iterable[Any]:
    if field == "activation_time":  # the releases may settle the order of day and month
        return columns.local_times(options, "release_time", field)[field]
    cells = columns.text(field)
    assert cells is not None
    return cells
