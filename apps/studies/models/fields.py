"""Fields and constraints that several records share."""

import math
import re
import sys
from collections.abc import Collection
from datetime import datetime
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import Q

from apps.studies.times import validate_year

NAME_LENGTH = 200

at_most_a_century = MaxValueValidator(36500)  # days

_UNSTORABLE = re.compile(r"[\x00\ud800-\udfff]")


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones())


def validate_zone(name: str) -> None:
    if name not in zone_names():
        raise ValidationError(f'"{name}" is not a time zone. Give a name such as Europe/London or UTC.')


def validate_positive(value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise ValidationError(f"{value:g} is not above zero. Correct it, or leave it empty if it is unknown.")


def validate_life(days: float) -> None:
    if not (math.isfinite(days) and days > 0):
        raise ValidationError(
            f"{days:g} is not above zero. Give the days from activation, or omit a tag that never started."
        )


def validate_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValidationError(f"{value} is not a number. Correct it, or leave it empty if it is unknown.")


def validate_covariates(covariates: Any) -> None:
    if not isinstance(covariates, dict) or not all(
        name.strip() and _is_number_or_text(value) for name, value in covariates.items()
    ):
        raise ValidationError('Give names with a number or a text each, such as {"age": 2, "sex": "F"}.')


def _is_number_or_text(value: Any) -> bool:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return abs(value) <= sys.float_info.max  # false of NaN too
    return isinstance(value, str)


def as_name(value: str | float) -> str:
    """A covariate's value as text, even where it was stored as a number."""
    return value.strip() if isinstance(value, str) else str(value).removesuffix(".0")


def clean_covariates(covariates: Any, columns: Collection[str]) -> dict[str, Any]:
    """Refuse a covariate that one of the record's own columns would hide."""
    covariates = {} if covariates is None else covariates
    try:
        validate_covariates(covariates)  # Django skips validators for values such as [] and ""
    except ValidationError as error:
        raise ValidationError({"covariates": error}) from None
    for name in covariates:
        if name in columns:
            raise ValidationError({"covariates": f'"{name}" has its own field. Give it there, or rename it.'})
    return covariates


def _validate_storable(value: Any) -> None:
    if isinstance(value, dict):
        for part in (*value, *value.values()):
            _validate_storable(part)
    elif isinstance(value, str) and _UNSTORABLE.search(value):
        raise ValidationError("This holds a NUL or a broken character. Type it again.")
    elif isinstance(value, datetime):
        validate_year(value.year)


class CheckedModel(models.Model):
    """Checks each value before any rule, so that no rule or query meets one that it cannot handle."""

    class Meta:
        abstract = True

    def full_clean(self, exclude: Any = None, *args: Any, **kwargs: Any) -> None:
        self.clean_fields(exclude)
        super().full_clean(exclude, *args, **kwargs)

    def clean_fields(self, exclude: Any = None) -> None:
        errors: dict[str, Any] = {}
        for field in self._meta.concrete_fields:
            try:
                _validate_storable(getattr(self, field.attname))
            except ValidationError as error:
                errors[field.name] = error
        try:
            super().clean_fields({*(exclude or ()), *errors})
        except ValidationError as error:
            error.update_error_dict(errors)
        if errors:
            raise ValidationError(errors)

    def stored(self, field: str) -> Any:
        """The field's value in the database. None for a new record."""
        rows = type(self)._base_manager.filter(pk=self.pk)
        return rows.values_list(field, flat=True).first() if self.pk else None


def unique(fields: list[str], name: str, message: str, **options: Any) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=fields, name=name, violation_error_message=message, **options)


def unique_in_study(field: str, name: str, what: str) -> models.UniqueConstraint:
    return unique(["study", field], name, f"This study already has {what}.")


def position_on_earth(name: str) -> models.CheckConstraint:
    return models.CheckConstraint(
        condition=(Q(latitude=None) | Q(latitude__range=(-90, 90)))
        & (Q(longitude=None) | Q(longitude__range=(-180, 180))),
        name=name,
        violation_error_message="Give latitude (-90 to 90) and longitude (-180 to 180) in decimal degrees.",
    )


def ends_after_start(name: str) -> models.CheckConstraint:
    return models.CheckConstraint(
        condition=Q(end=None) | Q(end__gt=models.F("start")),
        name=name,
        violation_error_message="The end must come after the start.",
    )


def positive_or_unknown(field: str, name: str) -> models.CheckConstraint:
    return models.CheckConstraint(
        condition=Q(**{field: None}) | Q(**{f"{field}__gt": 0}),
        name=name,
        violation_error_message=f"{field} must be above zero, or empty if it is unknown.",
    )
