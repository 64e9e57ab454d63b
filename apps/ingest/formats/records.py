"""What a reader of field sheets gives back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from apps.ingest.formats.problems import errors
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.columns import Covariates


@dataclass
class Row:
    """A row of a sheet. `values` has only the fields that the sheet has a column for."""

    number: int
    values: dict[str, Any]
    covariates: Covariates = field(default_factory=dict)
    defaults: dict[str, Any] = field(default_factory=dict)  # where neither it nor the study has a value


@dataclass
class Sheet:
    """Records in the fields of the product's own sheets. Rows that could not be read are left out."""

    fish: list[Row] = field(default_factory=list)
    stations: list[Row] = field(default_factory=list)
    release_sites: list[Row] = field(default_factory=list)
    reaches: list[Row] = field(default_factory=list)
    deployments: list[Row] = field(default_factory=list)
    tags: list[Row] = field(default_factory=list)
    receivers: list[Row] = field(default_factory=list)
    reach_events: list[Row] = field(default_factory=list)
    conditions: list[Row] = field(default_factory=list)  # one for each value, so several share a number
    facts: dict[str, Any] = field(default_factory=dict)  # for the report
    # A tracking network's layouts need not say when a tag or a receiver came back before it was used again.
    from_network: bool = False
    chain: list[str] = field(default_factory=list)  # lines in the one order that `reaches` join them in
    chain_is_guessed: bool = False
    metres: dict[tuple[str, str], float | None] | None = None  # between actel's labels, as column keys


def sheet_rows(
    table: Table, fields: Mapping[str, Iterable | None], covariates: list[Covariates] | None = None
) -> list[Row]:
    """The rows in which nothing is wrong so far, so that they can still be checked against each other."""
    if any("date_order" in problem.options for problem in table.problems):
        return []  # it may be said of one row, but leaves every such date unread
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
