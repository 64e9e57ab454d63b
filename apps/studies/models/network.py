from django.core.exceptions import ValidationError
from django.db import models
from django.db.models import F, Q

from apps.studies.models.fields import (
    NAME_LENGTH,
    position_on_earth,
    unique_in_study,
    validate_covariates,
    validate_finite,
)
from apps.studies.models.study import StudyRecord
from apps.studies.rules import find_loop


class River(StudyRecord):
    name = models.CharField(max_length=NAME_LENGTH)

    class Meta:
        ordering = ["name", "pk"]
        default_related_name = "rivers"
        constraints = [unique_in_study("name", "river_name_unique")]

    def __str__(self) -> str:
        return self.name


class Place(StudyRecord):
    """A line of receivers, a release site, or both: they share one set of names.

    It is neither while only the `from` of a reach has named it.
    """

    name = models.CharField(max_length=NAME_LENGTH)
    is_line = models.BooleanField(default=False)
    is_release_site = models.BooleanField(default=False)
    latitude = models.FloatField(null=True, blank=True, validators=[validate_finite])
    longitude = models.FloatField(null=True, blank=True, validators=[validate_finite])

    class Meta:
        ordering = ["name", "pk"]
        default_related_name = "places"
        constraints = [unique_in_study("name", "place_name_unique"), position_on_earth("place_on_earth")]

    def __str__(self) -> str:
        return self.name


class Line(Place):
    class Meta:
        proxy = True


class ReleaseSite(Place):
    class Meta:
        proxy = True


class Reach(StudyRecord):
    """The way from a release site or a line to the next line."""

    start = models.ForeignKey(
        Place, on_delete=models.RESTRICT, related_name="reaches_out", verbose_name="from"
    )
    end = models.ForeignKey(Place, on_delete=models.RESTRICT, related_name="reaches_in", verbose_name="to")
    km = models.FloatField(null=True, blank=True, validators=[validate_finite])
    zone = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Such as river, bay or gulf.")
    covariates = models.JSONField(default=dict, blank=True, validators=[validate_covariates])

    class Meta:
        ordering = ["pk"]
        default_related_name = "reaches"
        verbose_name_plural = "reaches"
        constraints = [
            models.UniqueConstraint(fields=["start", "end"], name="reach_unique"),
            models.CheckConstraint(
                condition=~Q(start=F("end")),
                name="reach_joins_two_places",
                violation_error_message="A reach must join two different places.",
            ),
            models.CheckConstraint(
                condition=Q(km=None) | Q(km__gte=0),
                name="reach_km_not_negative",
                violation_error_message="A length cannot be negative.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    def clean(self) -> None:
        super().clean()
        if not (self.start_id and self.end_id):
            return
        if not self.end.is_line:
            raise ValidationError({"end": f'"{self.end}" is not a line. A reach ends at a line.'})
        others = self.study.reaches.exclude(pk=self.pk).values_list("start__name", "end__name")
        if loop := find_loop([*others, (self.start.name, self.end.name)]):
            raise ValidationError(f"This makes a loop: {' to '.join(loop)}. Reaches run downstream only.")
