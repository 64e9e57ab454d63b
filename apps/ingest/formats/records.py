"""What a reader of field sheets gives back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from apps.ingest.formats.problems import Problem, errors
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Covariates


class Namesake(NamedTuple):
    """A cell under the name of a field, which may as well be the user's own covariate of that name."""

    as_field: Any
    covariate: str
    as_covariate: str | float | None


@dataclass
class Row:
    """A row of a sheet. `values` has only the fields that the sheet has a column for."""

    number: int
    values: dict[str, Any]
    covariates: Covariates = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)  # where neither it nor the study has a value
    namesakes: dict[str, Namesake] = field(default_factory=dict)  # by field


@dataclass
class Sheet:
    """Records in the fields of the product's own sheets. Rows that could not be read are left out."""

    fish: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)
    release_sites: list[Row] = field(default_factory=list)
    reaches: list[Row] = field(default_factory=list)
    deployments: list[Row] = field(default_factory=list)
    tags: list[Row] = field(default_factory=list)
    test_tags: list[Row] = field(default_factory=list)
    receivers: list[Row] = field(default_factory=list)
    reach_events: list[Row] = field(default_factory=list)
    conditions: list[Row] = field(default_factory=list)  # one for each value, so several share a number
    namesake_problems: list[Problem] = field(default_factory=list)  # if activation_time is the field
    facts: dict[str, Any] = field(default_factory=dict)  # for the report
    # A tracking network's layouts need not say when a tag or a receiver came back before it was used again.
    from_network: bool = False
    chain: list[str] = field(default_factory=list)  # lines in the one order that `reaches` join them in
    chain_is_guessed: bool = False
    metres: dict[tuple[str, str], float | None] | None = None  # between actel's labels, as column keys


def note_day_ends(rows: list[Row]) -> list[Row]:
    """Move `ends_with_day`, which is no field of a deployment, out of the rows' values."""
    for row in rows:
        if row.values.pop("ends_with_day", False) and row.values["end"]:
            row.defaults["ends_with_day"] = True
    return rows


def sheet_rows(
    table: Table, fields: Mapping[str, Iterable | None], covariates: list[Covariates] | None = None
) -> list[Row]:
    """The rows in which nothing is wrong so far, so that they can still be checked against each other."""
    if any({"date_order", "timezone", "clock"} & {*problem.options} for problem in errors(table.problems)):
        return []  # it may be said of one row, but leaves every such time unread
    columns = {name: list(values) for name, values in fields.items() if values is not None}
    bad = {problem.row for problem in errors(table.problems)}
    return [
        Row(
            number,
            {name: values[at] for name, values in columns.items()},
            covariates[at] if covariates else {},
        )
        for at, number in enumerate(table.rows)
        if number not in bad
    ]
