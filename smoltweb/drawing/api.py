"""The `width` with which a browser asks for a figure."""

from rest_framework import serializers
from rest_framework.request import Request


class WidthSerializer(serializers.Serializer):
    width = serializers.IntegerField(
        required=False, min_value=1, max_value=100_000, help_text="The room for the figure, in pixels."
    )


def asked_width(request: Request) -> int | None:
    asked = WidthSerializer(data=request.query_params)
    asked.is_valid(raise_exception=True)
    return asked.validated_data.get("width")
