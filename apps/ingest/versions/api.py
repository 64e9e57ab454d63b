from typing import Any, cast

from django.shortcuts import get_object_or_404
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.ingest.versions.offers import FLAGS
from apps.ingest.versions.settling import Outcome, look_at, settle
from apps.studies.api.base import StudyView
from apps.studies.models import Role


class LeftoverSerializer(serializers.Serializer):
    id = serializers.CharField(help_text="Such as `fish:12`.")
    kind = serializers.CharField(help_text="Such as `fish`, `tag`, `deployment`, `line` or `reach`.")
    name = serializers.CharField()
    flags = serializers.ListField(child=serializers.CharField(), help_text=f"Any of {', '.join(FLAGS)}.")
    follows = serializers.BooleanField(help_text="Other leftovers use it, so it goes only with them.")


class LeftoversSerializer(serializers.Serializer):
    records = LeftoverSerializer(many=True, source="left", help_text="Those that are still to settle.")
    removed = LeftoverSerializer(many=True, help_text="By this request.")
    kept = LeftoverSerializer(many=True, help_text="By this request.")
    histories_changed = serializers.IntegerField(
        allow_null=True, help_text="Fish whose histories the removal changed or, for GET, would change."
    )


class SettlingSerializer(serializers.Serializer):
    choice = serializers.CharField(help_text="`remove` or `keep`.")
    records = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="Their ids. Without it, `keep` keeps all, and `remove` removes those that have no flags.",
    )

    def validate_choice(self, choice: str) -> str:
        if choice not in ("remove", "keep"):
            raise serializers.ValidationError("Give remove or keep.")
        return choice


def as_json(outcome: Outcome) -> dict[str, Any]:
    return dict(LeftoversSerializer(outcome).data)


class UploadLeftovers(StudyView):
    write_role = Role.CREW

    @extend_schema(operation_id="uploads_leftovers_retrieve", responses=LeftoversSerializer)
    def get(self, request: Request, slug: str, pk: int) -> Response:
        """What earlier versions of this file made, and no file holds any longer."""
        return Response(as_json(look_at(get_object_or_404(self.study.uploads, pk=pk))))

    @extend_schema(
        operation_id="uploads_leftovers_settle", request=SettlingSerializer, responses=LeftoversSerializer
    )
    def post(self, request: Request, slug: str, pk: int) -> Response:
        """Remove them, or keep them. Undoing the upload brings back what was removed."""
        upload = get_object_or_404(self.study.uploads, pk=pk)
        asked = SettlingSerializer(data=request.data)
        asked.is_valid(raise_exception=True)
        choice = {asked.validated_data["choice"]: asked.validated_data.get("records")}
        return Response(as_json(settle(upload, cast(User, request.user), **choice)))
