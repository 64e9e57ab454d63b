"""The checks on one record, as a form or the API changes it."""

import hashlib
from typing import Any

from django.core.exceptions import ValidationError

from apps.studies.identifiers import Code
from apps.studies.models import StudyRecord, Tag, TagCode
from apps.studies.plausibility.checks import Checks
from apps.studies.plausibility.slips import Level, Slip


def values_of(record: StudyRecord) -> dict[str, Any]:
    """Take these before an edit, for `check_edit`."""
    if record.pk is None:
        return {}
    values = {field.attname: getattr(record, field.attname) for field in record._meta.concrete_fields}
    return values | {"codes": _codes(record)}


def check_edit(record: StudyRecord, before: dict[str, Any]) -> list[Slip]:
    """Refuse what cannot be true, and return what is unlikely, of the values that differ from `before`."""
    changed = [name for name, value in before.items() if name != "codes" and getattr(record, name) != value]
    codes = [code for code in _codes(record) if code not in before.get("codes", ())]
    checks = Checks(record.study, [record, *(TagCode(**code._asdict()) for code in codes)])
    slips = [
        *checks.of_record(record, changed if before else None),
        *filter(None, map(checks.of_code, codes)),
    ]
    if refused := {slip.field: slip for slip in slips if slip.level is Level.IMPOSSIBLE}:
        raise ValidationError(
            {name: ValidationError(slip.message, slip.code) for name, slip in refused.items()}
        )
    return slips


def acceptance(doubts: list[str]) -> str:
    """What a form sends back to save in spite of these very doubts, and of no others."""
    return hashlib.sha256(repr(doubts).encode()).hexdigest()[:16]


def _codes(record: StudyRecord) -> list[Code]:
    return record.codes_to_be() if isinstance(record, Tag) else []
