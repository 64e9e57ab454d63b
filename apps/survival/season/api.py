from typing import Any, cast

from django.db import transaction
from drf_spectacular.utils import extend_schema
from rest_framework import serializers, status
from rest_framework.exceptions import NotFound, ValidationError
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.studies.api.base import StudyView
from apps.studies.models import Role
from apps.survival.api.result import LineTimingSerializer
from apps.survival.models import MOST_QUIET_MINUTES, Season
from apps.survival.results.outlook import still_to_come
from apps.survival.season.choosing import choose_model, current_fit, season_of
from apps.survival.season.provisional import provisional_reason
from apps.survival.season.refitting import waiting_for


class SeasonChoiceSerializer(serializers.Serializer):
    fit = serializers.IntegerField(
        required=False, min_value=1, max_value=2**63 - 1, help_text="The fit whose model to follow."
    )
    refits = serializers.BooleanField(required=False)
    quiet_minutes = serializers.IntegerField(required=False, min_value=0, max_value=MOST_QUIET_MINUTES)


class SeasonSerializer(serializers.Serializer):
    name = serializers.CharField()
    spec = serializers.JSONField()
    refits = serializers.BooleanField()
    quiet_minutes = serializers.IntegerField()
    fit = serializers.IntegerField(allow_null=True, help_text="The model's latest converged fit.")
    provisional = serializers.CharField(help_text="Why that fit's estimates may still change; else empty.")
    still_to_come = LineTimingSerializer(many=True, help_text="The lines at which some of the run is.")
    waiting_for = serializers.CharField()
    problem = serializers.CharField(help_text="Why the latest uploads gave no refit; else empty.")


class SeasonView(StudyView):
    write_role = Role.ANALYST

    @extend_schema(responses=SeasonSerializer)
    def get(self, request: Request, **kwargs: Any) -> Response:
        """The model that the study follows. 404 if none is chosen."""
        season, fit = self._season(), current_fit(self.study)
        facts = {
            "fit": fit and fit.pk,
            "provisional": provisional_reason(fit) if fit else "",
            "still_to_come": still_to_come(fit.result) if fit else [],
            "waiting_for": waiting_for(season),
        }
        return Response(SeasonSerializer(vars(season) | facts).data)

    @extend_schema(request=SeasonChoiceSerializer, responses=SeasonSerializer)
    def patch(self, request: Request, **kwargs: Any) -> Response:
        """Choose the model, or change how it is refitted."""
        asked = SeasonChoiceSerializer(data=request.data, partial=True)
        asked.is_valid(raise_exception=True)
        settings = dict(asked.validated_data)
        with transaction.atomic():
            if "fit" in settings:
                if not (fit := self.study.fits.filter(pk=settings.pop("fit")).first()):
                    raise ValidationError({"fit": ["This study has no such fit."]})
                choose_model(fit, cast(User, request.user))
            Season.objects.filter(pk=self._season().pk).update(**settings)
        return self.get(request)

    @extend_schema(responses={204: None})
    def delete(self, request: Request, **kwargs: Any) -> Response:
        """Follow no model. The fits stay."""
        self._season().delete()
        return Response(status=status.HTTP_204_NO_CONTENT)

    def _season(self) -> Season:
        if not (season := season_of(self.study)):
            raise NotFound('No model is chosen. Choose one with {"fit": ID}.')
        return season
