"""How the tables of an archive are described. A version's own module lists them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from django.apps import apps

Row = dict[str, Any]

VALUE_TYPES = {"text", "integer", "number", "boolean", "time", "date", "object", "array", "file"}
_CHANGE = {
    "history_date": "time",
    "history_type": "text",
    "history_user": "people?",
    "history_change_reason": "text?",
}


class Column(NamedTuple):
    name: str
    type: str  # one of VALUE_TYPES, or the name of the table to whose `id` it refers
    may_be_null: bool

    @property
    def is_reference(self) -> bool:
        return self.type not in VALUE_TYPES


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    label: str  # of today's model
    owner: str | None  # the lookup from a row to its study. With none, it holds the rows that others name.
    types: dict[str, str]  # by column; a type that ends in ? may be null
    versions_of: str | None = None

    @property
    def model(self) -> Any:
        model: Any = apps.get_model(self.label)
        return model.history.model if self.versions_of else model

    @property
    def member(self) -> str:
        return f"tables/{self.name}.jsonl"

    @cached_property
    def columns(self) -> list[Column]:
        return [Column(name, kind.rstrip("?"), kind.endswith("?")) for name, kind in self.types.items()]

    def may_name_deleted(self, column: Column) -> bool:
        """An earlier version of a record may name what has since been deleted."""
        return bool(self.versions_of) and column.name not in _CHANGE


def table(name: str, label: str, owner: str | None = "study", /, **types: str) -> Table:
    """One whose rows have keys, as an `id` that refers to the table itself."""
    return Table(name, label, owner, {"id": name, **types})


def extended(earlier: Table, types: dict[str, str]) -> Table:
    return replace(earlier, types=earlier.types | types)


def with_history(name: str, label: str, owner: str = "study", /, **types: str) -> list[Table]:
    present = table(name, label, owner, **types)
    return [present, Table(f"{name}_history", label, owner, present.types | _CHANGE, versions_of=name)]
