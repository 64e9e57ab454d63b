"""Fields and constraints that several records share."""

import math
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import Q

NAME_LENGTH = 200

_zones = cache(available_timezones)


def validate_zone(name: str) -> None:
    if name not in _zones():
        raise ValidationError(f'"{name}" is not a time zone. Give a name such as Europe/London or UTC.')


def validate_positive(value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise ValidationError(f"{value:g} is not above zero. Correct it, or leave it empty if it is unknown.")


def validate_finite(value: float) -> None:
    if not math.isfinite(value):
        raise ValidationError(f"{value} is not a number. Correct it, or leave it empty if it is unknown.")


def validate_covariates(covariates: Any) -> None:
    if not isinstance(covariates, dict) or not all(
        isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
        for value in covariates.values()
    ):
        raise ValidationError('Give names with a number or a text each, such as {"age": 2, "sex": "F"}.')


def unique_in_study(field: str, name: str) -> models.UniqueConstraint:
    return models.UniqueConstraint(fields=["study", field], name=name)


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
    return models.CheckConstraint(condition=Q(**{field: None}) | Q(**{f"{field}__gt": 0}), name=name)
