"""The models' own validators and check constraints, with no query.

Django asks the database about each constraint of each record, which is too slow for a sheet, and `inspect`
has no database. The database still enforces them all when the sheet is saved.
"""

import operator
from collections.abc import Callable, Iterator
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import CheckConstraint, F, Model, Q

_LOOKUPS: dict[str, Callable[[Any, Any], bool]] = {
    "exact": operator.eq,
    "gt": operator.gt,
    "gte": operator.ge,
    "in": lambda value, choices: value in choices,
    "range": lambda value, limits: limits[0] <= value <= limits[1],
}


def faults(record: Model) -> Iterator[tuple[str, str]]:
    """(field, message) for each rule that the record breaks by itself."""
    try:
        record.clean_fields([field.name for field in record._meta.concrete_fields if field.is_relation])
    except ValidationError as error:
        yield from ((name, " ".join(messages)) for name, messages in error.message_dict.items())
        return
    for constraint in record._meta.constraints:
        if isinstance(constraint, CheckConstraint) and (name := _failing(constraint.condition, record)):
            yield name, str(constraint.get_violation_error_message())


def _failing(condition: Any, record: Model) -> str | None:
    """A field that makes the condition false, or None where it holds."""
    if not isinstance(condition, Q):
        return None if _holds(record, *condition) else condition[0].partition("__")[0]
    failing = [name for child in condition.children if (name := _failing(child, record))]
    fails = len(failing) == len(condition.children) if condition.connector == Q.OR else bool(failing)
    if fails == condition.negated:
        return None
    return failing[0] if fails else min(condition.referenced_base_fields)


def _holds(record: Model, lookup: str, wanted: Any) -> bool:
    name, _, test = lookup.partition("__")
    value = _value(record, name)
    if test == "isnull":
        return (value is None) == wanted
    if isinstance(wanted, F):
        wanted = _value(record, wanted.name)
    if test and (value is None or wanted is None):
        return True  # as in SQL
    return _LOOKUPS[test or "exact"](value, wanted)


def _value(record: Model, name: str) -> Any:
    """A related record is known by its key, since an undo may be about to bring that one back too."""
    field: Any = record._meta.get_field(name)
    key = getattr(record, field.attname)
    return getattr(record, name) if key is None else key
