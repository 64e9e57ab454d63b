"""Serializer fields that depend on the study: its zone, and its records."""

from datetime import UTC, datetime
from typing import Any

from django.core.exceptions import ValidationError as DjangoValidationError
from django.db.models import Model
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from apps.accounts.models import User
from apps.studies.identifiers import split_receiver
from apps.studies.models import Receiver
from apps.studies.times import read_end, read_time, states_zone


class StudyTimeField(serializers.DateTimeField):
    """In: the study's zone, unless an offset is given. Out: UTC."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(default_timezone=UTC, **kwargs)

    def to_internal_value(self, value: Any) -> datetime:
        study, text = self.context["study"], str(value)
        time = (read_end if self.field_name == "end" else read_time)(text, study.zone)
        if not (study.timezone_is_known or states_zone(text)):
            raise DjangoValidationError(
                "This time states no zone, and the study has none yet. Add an offset, such as Z or +01:00, "
                "or set the study's timezone."
            )
        return time


@extend_schema_field(str)
class ByName(serializers.Field):
    """Another record, looked up only inside the study."""

    key = "name"

    def __init__(self, model: type[Model], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.model = model

    def read_key(self, data: Any) -> Any:
        return serializers.CharField().run_validation(data)

    def to_internal_value(self, data: Any) -> Any:
        key = self.read_key(data)
        record = self.model._default_manager.filter(study=self.context["study"], **{self.key: key}).first()
        if record is None:
            kind = self.model._meta.verbose_name
            raise DjangoValidationError(
                f'This study has no {kind} with the {self.key} "{key}". Add it first.'
            )
        return record

    def to_representation(self, value: Model) -> Any:
        return getattr(value, self.key)


class BySerial(ByName):
    key = "serial"

    def __init__(self) -> None:
        super().__init__(Receiver)

    def read_key(self, data: Any) -> str:
        return split_receiver(super().read_key(data)).serial


@extend_schema_field(int)
class ById(ByName):
    key = "id"

    def read_key(self, data: Any) -> int:
        return serializers.IntegerField().run_validation(data)


@extend_schema_field(str)
class UserField(serializers.Field):
    def to_internal_value(self, data: Any) -> User:
        return User.named(serializers.CharField().run_validation(data))

    def to_representation(self, value: User) -> str:
        return value.username


class CodesField(serializers.ListField):
    child = serializers.CharField()

    def to_representation(self, value: Any) -> list[str]:
        return [str(code) for code in value.all()]
