"""Conventions that hold on every REST route."""

from typing import Any

from django.core.exceptions import NON_FIELD_ERRORS
from django.core.exceptions import ValidationError as DjangoValidationError
from rest_framework import serializers
from rest_framework.exceptions import ParseError
from rest_framework.pagination import PageNumberPagination
from rest_framework.parsers import JSONParser
from rest_framework.response import Response
from rest_framework.views import exception_handler

from smoltweb.common.errors import Busy, Refusal


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class ShallowJSONParser(JSONParser):
    def parse(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().parse(*args, **kwargs)
        except RecursionError:
            raise ParseError("This JSON is nested too deeply.") from None


def as_api_error(
    error: DjangoValidationError, names: dict[Any, str] | None = None
) -> serializers.ValidationError:
    """A model's errors under the API's field names. `names` maps those that differ."""
    names = {NON_FIELD_ERRORS: "non_field_errors", **(names or {})}
    errors = serializers.as_serializer_error(error)
    return serializers.ValidationError({names.get(key, key): errors[key] for key in errors})


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    if isinstance(error, Busy):
        return Response({"detail": str(error)}, 429, headers={"Retry-After": str(error.retry_seconds)})
    if isinstance(error, Refusal):
        error = serializers.ValidationError({"detail": str(error)})
    elif isinstance(error, DjangoValidationError):
        error = as_api_error(error)
    response = exception_handler(error, context)
    if response is not None:
        response.data = _readable(response.data)
    return response


def _readable(reasons: Any) -> Any:
    """An error may quote a broken character, for which strict readers of JSON refuse the whole reply."""
    if isinstance(reasons, dict):
        return {_readable(key): _readable(value) for key, value in reasons.items()}
    if isinstance(reasons, list):
        return [_readable(each) for each in reasons]
    if isinstance(reasons, str) and (mended := reasons.encode(errors="backslashreplace").decode()) != reasons:
        return mended
    return reasons
