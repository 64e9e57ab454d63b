"""These only name and convert fields. The rules are the models', and run when a record is saved."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError as DjangoValidationError
from django.db import models
from rest_framework import serializers

from apps.studies.access import create_study
from apps.studies.api.fields import ById, ByName, BySerial, CodesField, StudyTimeField, UserField
from apps.studies.models import (
    Condition,
    Deployment,
    Fish,
    Line,
    Member,
    Outage,
    Place,
    Reach,
    ReachEvent,
    Receiver,
    ReleaseGroup,
    ReleaseSite,
    River,
    SilentLine,
    Station,
    Study,
    Tag,
    TestTag,
)
from apps.studies.models.animals import FISH_DETAILS, LATER_DETAILS
from apps.studies.models.labels import with_labels
from smoltweb.web.api import as_api_error


class CheckedSerializer(serializers.ModelSerializer):
    serializer_field_mapping = serializers.ModelSerializer.serializer_field_mapping | {
        models.DateTimeField: StudyTimeField
    }

    def get_validators(self) -> list:
        return []

    def to_internal_value(self, data: Any) -> Any:
        """A misspelt field is refused: to ignore it would lose its value in silence."""
        if isinstance(data, Mapping) and (unknown := [name for name in data if name not in self.fields]):
            known = ", ".join(name for name, field in self.fields.items() if not field.read_only)
            raise serializers.ValidationError(
                {name: [f"There is no such field. The fields are: {known}."] for name in unknown}
            )
        return super().to_internal_value(data)

    def create(self, validated_data: dict[str, Any]) -> Any:
        model: Any = self.Meta.model
        return self.update(model(study=self.context["study"]), validated_data)

    def update(self, instance: Any, validated_data: dict[str, Any]) -> Any:
        for name, value in validated_data.items():
            setattr(instance, name, value)
        try:
            instance.validate_and_save()
        except DjangoValidationError as error:
            names = {field.source: name for name, field in self.fields.items()}
            raise as_api_error(error, names) from error
        return instance


class StudySerializer(CheckedSerializer):
    class Meta:
        model = Study
        fields = [
            "slug",
            "name",
            "timezone",
            "timezone_is_known",
            "default_tag_life_days",
            "simulated",
            "revision",
        ]

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "timezone" in attrs or not self.instance:
            attrs["timezone_is_known"] = "timezone" in attrs
        return super().validate(attrs)

    def create(self, validated_data: dict[str, Any]) -> Study:
        return create_study(Study(**validated_data), self.context["request"].user)


class MemberSerializer(CheckedSerializer):
    user = UserField(help_text="The name with which they sign in.")

    class Meta:
        model = Member
        fields = ["id", "user", "role"]


class RiverSerializer(CheckedSerializer):
    class Meta:
        model = River
        fields = ["id", "name"]


class LineSerializer(CheckedSerializer):
    class Meta:
        model = Line
        fields = ["id", "name", "latitude", "longitude"]


class ReleaseSiteSerializer(CheckedSerializer):
    class Meta:
        model = ReleaseSite
        fields = LineSerializer.Meta.fields


class ReachSerializer(CheckedSerializer):
    covariates = serializers.DictField(required=False)

    class Meta:
        model = Reach
        fields = ["id", "km", "zone", "reach_type", "covariates"]

    def get_fields(self) -> dict[str, serializers.Field]:
        fields = super().get_fields()  # `from` is a keyword, so it cannot be declared as the others are
        ends = {"from": ByName(Place, source="start"), "to": ByName(Line, source="end")}
        return {"id": fields.pop("id"), **ends, **fields}


class ReachEventSerializer(CheckedSerializer):
    reach = ById(Reach)

    class Meta:
        model = ReachEvent
        fields = ["id", "reach", "kind", "first_year", "last_year", "note"]

    def get_fields(self) -> dict[str, serializers.Field]:
        ends = {"from": "reach.start.name", "to": "reach.end.name"}
        shown = {name: serializers.CharField(source=path, read_only=True) for name, path in ends.items()}
        return super().get_fields() | shown


class ConditionSerializer(CheckedSerializer):
    river = ByName(River, required=False, allow_null=True, help_text="Null for every river.")

    class Meta:
        model = Condition
        fields = ["id", "river", "series", "date", "value"]


class StationSerializer(CheckedSerializer):
    line = ByName(Line, required=False, allow_null=True)

    class Meta:
        model = Station
        fields = ["id", "name", "line", "latitude", "longitude"]


class ReceiverSerializer(CheckedSerializer):
    class Meta:
        model = Receiver
        fields = ["id", "serial", "model"]


class DeploymentSerializer(CheckedSerializer):
    receiver = BySerial()
    station = ByName(Station)

    class Meta:
        model = Deployment
        fields = ["id", "receiver", "station", "start", "end", "lost", "heard_nothing", "listened"]


class OutageSerializer(CheckedSerializer):
    receiver = BySerial()

    class Meta:
        model = Outage
        fields = ["id", "receiver", "start", "end", "reason"]


class SilentLineSerializer(CheckedSerializer):
    line = ByName(Line)
    river = ByName(River, required=False, allow_null=True, help_text="Null for every river.")

    class Meta:
        model = SilentLine
        fields = ["id", "line", "year", "river", "reason"]


class TagSerializer(CheckedSerializer):
    codes = CodesField(help_text="Such as A69-1303-4332.")
    predation_codes = serializers.ListField(
        child=serializers.CharField(),
        required=False,
        help_text="The codes that it sends once it has been digested. They join `codes`.",
    )

    class Meta:
        model = Tag
        fields = [
            "id",
            "codes",
            "predation_codes",
            "serial",
            "model",
            "life_days",
            "activation_time",
            "mass_g",
        ]

    def update(self, instance: Tag, validated_data: dict[str, Any]) -> Tag:
        instance.new_codes = validated_data.pop("codes", None)
        instance.new_predation_codes = validated_data.pop("predation_codes", None)
        return super().update(instance, validated_data)


class TestTagSerializer(CheckedSerializer):
    class Meta:
        model = TestTag
        fields = ["id", "life_days", "failed", "tag_model", "tag_lot", "test"]


class ReleaseGroupSerializer(CheckedSerializer):
    river = ByName(River)
    release_site = ByName(ReleaseSite)

    class Meta:
        model = ReleaseGroup
        fields = ["id", "name", "river", "release_site", "release_time"]


class _LabelledFish(serializers.ListSerializer):
    def to_representation(self, data: Any) -> Any:
        return super().to_representation(with_labels(data))


class FishSerializer(CheckedSerializer):
    label = serializers.CharField(  # type: ignore[assignment]
        read_only=True,
        help_text="As histories name it: its ID, with its year if an earlier fish has that ID.",
    )
    release_group = ById(ReleaseGroup)
    tag = ById(Tag, required=False, allow_null=True)
    codes = serializers.SerializerMethodField()
    river = serializers.CharField(source="release_group.river.name", read_only=True)
    release_site = serializers.CharField(source="release_group.release_site.name", read_only=True)
    release_time = StudyTimeField(read_only=True)
    recovered_at = ByName(
        Line, required=False, allow_null=True, help_text="The line at which it was recovered, if at one."
    )
    covariates = serializers.DictField(required=False)

    class Meta:
        model = Fish
        list_serializer_class = _LabelledFish
        fields = [
            "id",
            "fish_id",
            "label",
            "tag",
            "codes",
            "release_group",
            "river",
            "release_site",
            "release_time",
            *FISH_DETAILS,
            *LATER_DETAILS,
            "is_predator",
            "covariates",
        ]

    def get_codes(self, fish: Fish) -> list[str]:
        return [str(code) for code in fish.tag.codes.all()] if fish.tag else []
