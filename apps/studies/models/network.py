from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q

from apps.studies.models.fields import (
    NAME_LENGTH,
    clean_covariates,
    position_on_earth,
    unique,
    unique_in_study,
    validate_covariates,
    validate_finite,
)
from apps.studies.models.study import StudyRecord
from apps.studies.rules import find_loop

YEARS = [MinValueValidator(1800), MaxValueValidator(2200)]


class River(StudyRecord):
    name = models.CharField(max_length=NAME_LENGTH)

    class Meta:
        ordering = ["name", "pk"]
        default_related_name = "rivers"
        constraints = [unique_in_study("name", "river_name_unique", "a river of this name")]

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
        constraints = [
            unique_in_study("name", "place_name_unique", "a line or release site of this name"),
            position_on_earth("place_on_earth"),
        ]

    def __str__(self) -> str:
        return self.name


class InRoleManager(models.Manager["PlaceInRole"]):
    def get_queryset(self) -> models.QuerySet:
        return super().get_queryset().filter(**{self.model.role_flag: True})


class PlaceInRole(Place):
    """A place seen as a line, or as a release site. Adding or deleting one role leaves the other alone."""

    role_flag: ClassVar[str]
    other_flag: ClassVar[str]
    needed_by: ClassVar[list[str]]  # the relations whose records need the place to have this role

    objects: ClassVar[InRoleManager] = InRoleManager()

    class Meta:
        proxy = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        setattr(self, self.role_flag, True)
        super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        if not self.keeps_other_role:
            return super().delete(*args, **kwargs)
        setattr(self, self.role_flag, False)
        super().save()
        return 0, {}

    @property
    def keeps_other_role(self) -> bool:
        return getattr(self, self.other_flag)

    def clean(self) -> None:
        super().clean()
        if self.pk is None and (
            place := self.study.places.filter(name=self.name, **{self.role_flag: False}).first()
        ):
            self.pk, self._state.adding = place.pk, False
            setattr(self, self.other_flag, getattr(place, self.other_flag))
            if self.latitude is None and self.longitude is None:
                self.latitude, self.longitude = place.latitude, place.longitude

    def validate_deletion(self) -> None:
        if self.keeps_other_role:
            self.refuse_if_used_by(each for name in self.needed_by for each in getattr(self, name).all())
        else:
            super().validate_deletion()


class Line(PlaceInRole):
    role_flag, other_flag = "is_line", "is_release_site"
    needed_by = ["stations", "reaches_in", "silent_lines", "recovered_fish"]

    class Meta:
        proxy = True


class ReleaseSite(PlaceInRole):
    role_flag, other_flag = "is_release_site", "is_line"
    needed_by = ["release_groups"]

    class Meta:
        proxy = True


class ReachType(models.TextChoices):
    FREE_FLOWING = "free_flowing", "Free-flowing"
    HEAD_POND = "head_pond", "Head pond"
    DAM = "dam", "Dam"


class Reach(StudyRecord):
    """The way from a release site or a line to the next line."""

    start = models.ForeignKey(
        Place, on_delete=models.RESTRICT, related_name="reaches_out", verbose_name="from"
    )
    end = models.ForeignKey(Place, on_delete=models.RESTRICT, related_name="reaches_in", verbose_name="to")
    km = models.FloatField(null=True, blank=True, validators=[validate_finite, MaxValueValidator(40_000)])
    zone = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Such as river, bay or gulf.")
    reach_type = models.CharField(max_length=20, choices=ReachType, blank=True, default="")
    covariates = models.JSONField(default=dict, blank=True, validators=[validate_covariates])

    class Meta:
        ordering = ["pk"]
        default_related_name = "reaches"
        verbose_name_plural = "reaches"
        constraints = [
            unique(["start", "end"], "reach_unique", "There is already a reach between these two places."),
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
            models.CheckConstraint(
                condition=Q(reach_type__in=["", *ReachType.values]),
                name="reach_type_known",
                violation_error_message="A reach is free_flowing, head_pond or dam, or has no type.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    def clean(self) -> None:
        super().clean()
        self.covariates = clean_covariates(self.covariates, {"from", "to", "km", "zone", "reach_type"})
        if not (self.start_id and self.end_id) or self.start_id == self.end_id:
            return
        if not self.end.is_line:
            raise ValidationError({"end": f'"{self.end}" is not a line. A reach ends at a line.'})
        others = self.study.reaches.exclude(pk=self.pk).values_list("start__name", "end__name")
        if loop := find_loop([*others, (self.start.name, self.end.name)]):
            raise ValidationError(f"This makes a loop: {' to '.join(loop)}. Reaches run downstream only.")


class ReachEvent(StudyRecord):
    """A change at a reach, such as a dam's removal. It holds for the fish of these years."""

    class Kind(models.TextChoices):
        REMOVAL = "removal", "Removal"
        SHUTDOWN = "shutdown", "Shutdown"
        GENERATION_CHANGE = "generation_change", "Generation change"

    reach = models.ForeignKey(Reach, on_delete=models.RESTRICT, related_name="events")
    kind = models.CharField(max_length=20, choices=Kind)
    first_year = models.PositiveSmallIntegerField(
        validators=YEARS, help_text="The first year whose fish met the change."
    )
    last_year = models.PositiveSmallIntegerField(
        null=True, blank=True, validators=YEARS, help_text="Empty if it still holds."
    )
    note = models.CharField(max_length=500, blank=True)

    class Meta:
        ordering = ["first_year", "pk"]
        default_related_name = "reach_events"
        constraints = [
            unique(
                ["reach", "kind", "first_year"],
                "reach_event_unique",
                "This reach already has this event from this year.",
            ),
            models.CheckConstraint(
                condition=Q(kind__in=["removal", "shutdown", "generation_change"]),
                name="reach_event_kind_known",
                violation_error_message="An event is a removal, a shutdown or a generation_change.",
            ),
            models.CheckConstraint(
                condition=Q(last_year=None) | Q(last_year__gte=F("first_year")),
                name="reach_event_years_in_order",
                violation_error_message="The last year cannot come before the first.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.kind} at {self.reach} from {self.first_year}"
