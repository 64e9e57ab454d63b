from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models, transaction
from django.db.models import Q

from apps.studies.fates import LONGEST_SHELF_LIFE, Fate
from apps.studies.models.carriers import check_tag_use, own_tag
from apps.studies.models.fields import (
    NAME_LENGTH,
    as_name,
    at_most_a_century,
    clean_covariates,
    positive_or_unknown,
    unique,
    validate_covariates,
    validate_positive,
)
from apps.studies.models.labels import label_of, release_year
from apps.studies.models.network import Place, River
from apps.studies.models.study import StudyRecord
from apps.studies.models.tags import Tag
from apps.studies.rules import off_its_way

FISH_DETAILS = ["species", "origin", "fork_length_mm", "mass_g", "tag_life_days", "recovered_time"]
# Studies had covariates of these names before they were fields, and may keep them.
LATER_DETAILS = ["fate", "recovered_at", "activation_time", "tag_lot"]
_FISH_COLUMNS = {"fish_id", "tag", "river", "release_site", "release_time", "release_group", *FISH_DETAILS}
FATES = {
    Fate.REMOVED.value: "Removed alive",
    Fate.DEAD.value: "Dead",
    Fate.SHED.value: "Shed (the tag alone)",
}


class ReleaseGroup(StudyRecord):
    """Fish released at one place and time. Releases that share a name are one group in a model."""

    name = models.CharField(max_length=NAME_LENGTH * 2)
    river = models.ForeignKey(River, on_delete=models.RESTRICT)
    release_site = models.ForeignKey(Place, on_delete=models.RESTRICT)
    release_time = models.DateTimeField()

    class Meta:
        ordering = ["release_time", "pk"]
        default_related_name = "release_groups"
        constraints = [
            unique(
                ["name", "river", "release_site", "release_time"],
                "release_group_unique",
                "There is already a release group with this name, river, site and time.",
            )
        ]

    def __str__(self) -> str:
        time = self.study.local(self.release_time)
        return self.name if time in self.name else f"{self.name} ({self.release_site}, {time})"

    def clean(self) -> None:
        super().clean()
        if self.release_site_id and not self.release_site.is_release_site:
            raise ValidationError(
                {"release_site": f'"{self.release_site}" is not a release site. Add it as one first.'}
            )
        if self.pk and self.release_time:
            moved = list(self.fish.all())
            for fish in moved:
                fish.release_group = self
            check_tag_use(moved)
            for message in _ids_taken(self, self.fish.values("fish_id"), Q(release_group=self.pk)):
                raise ValidationError(f"{message} Correct the time, or give one of the two another ID first.")
            for fish in moved:
                for _, message in fish.faults_of_times(self.release_time):
                    raise ValidationError(f'Fish "{fish}": {message}')


def _ids_taken(group: ReleaseGroup, ids: Any, themselves: Q) -> Iterator[str]:
    """A message for each of these IDs that another fish has in the year of this release."""
    study = group.study
    year = release_year(study, group.release_time)
    others = study.fish.filter(fish_id__in=ids).exclude(themselves)
    for name, released in others.values_list("fish_id", "release_group__release_time"):
        if release_year(study, released) == year:
            yield f'This study already has a fish with this ID, "{name}", in {year}.'


class Fish(StudyRecord):
    """It carries its tag from release until the tag is recovered. Its ID is its own within its year."""

    fish_id = models.CharField("fish ID", max_length=NAME_LENGTH)
    release_group = models.ForeignKey(ReleaseGroup, on_delete=models.RESTRICT)
    tag = models.ForeignKey(Tag, on_delete=models.RESTRICT, null=True, blank=True)
    species = models.CharField(max_length=NAME_LENGTH, blank=True)
    origin = models.CharField(max_length=NAME_LENGTH, blank=True, help_text="Such as wild or hatchery.")
    fork_length_mm = models.FloatField(
        "fork length (mm)", null=True, blank=True, validators=[validate_positive, MaxValueValidator(100_000)]
    )
    mass_g = models.FloatField(
        "mass (g)", null=True, blank=True, validators=[validate_positive, MaxValueValidator(100_000_000)]
    )
    tag_life_days = models.FloatField(
        null=True,
        blank=True,
        validators=[validate_positive, at_most_a_century],
        help_text="The life left in a used tag at this release. Empty for the tag's own life.",
    )
    recovered_time = models.DateTimeField(null=True, blank=True, help_text="When the tag was taken back.")
    fate = models.CharField(
        max_length=20,
        choices=FATES,
        blank=True,
        default="",
        db_default="",
        help_text="At its recovery. A fish that was removed alive is censored, and is no death.",
    )
    recovered_at = models.ForeignKey(
        Place,
        on_delete=models.RESTRICT,
        null=True,
        blank=True,
        related_name="recovered_fish",
        limit_choices_to={"is_line": True},
        help_text="The line at which it was recovered, if at one.",
    )
    activation_time = models.DateTimeField(
        null=True, blank=True, help_text="When its tag was switched on. Empty if at release."
    )
    tag_lot = models.CharField(
        max_length=NAME_LENGTH, blank=True, default="", db_default="", help_text="Its tag's production lot."
    )
    is_predator = models.BooleanField(
        "predator",
        default=False,
        db_default=False,
        help_text="A tagged predator, which is in no survival fit.",
    )
    covariates = models.JSONField(default=dict, blank=True, validators=[validate_covariates])

    class Meta:
        ordering = ["pk"]
        default_related_name = "fish"
        verbose_name_plural = "fish"
        indexes = [models.Index(fields=["study", "fish_id"], name="fish_by_id")]
        constraints = [
            # The year is the group's, in the study's zone, so the database can refuse only a plain copy.
            unique(["fish_id", "release_group", "tag"], "fish_once", "This study already has this fish."),
            positive_or_unknown("fork_length_mm", "fish_length_positive"),
            positive_or_unknown("mass_g", "fish_mass_positive"),
            positive_or_unknown("tag_life_days", "fish_tag_life_positive"),
            models.CheckConstraint(
                condition=~Q(fish_id=""), name="fish_id_given", violation_error_message="Give the fish an ID."
            ),
        ]

    def __str__(self) -> str:
        return self.label

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            if self.tag_id:
                self.tag = own_tag(self)
                if not self.tag.pk:
                    self.tag.save()
            super().save(*args, **kwargs)
        vars(self).pop("label", None)

    @cached_property
    def label(self) -> str:
        """Its ID, with its year if an earlier fish has that ID too."""
        return label_of(self)

    @property
    def release_time(self) -> datetime:
        return self.release_group.release_time

    def clean(self) -> None:
        super().clean()
        self.covariates = clean_covariates(self.covariates, _FISH_COLUMNS)
        if "tag_lot" in self.covariates:  # a formula knows it by this name either way
            self.tag_lot = as_name(self.covariates.pop("tag_lot"))
            self.clean_fields([field.name for field in self._meta.fields if field.name != "tag_lot"])
        if not self.release_group_id:
            return
        for message in _ids_taken(self.release_group, [self.fish_id], Q(pk=self.pk)):
            raise ValidationError({"fish_id": f"{message} An ID can be used again only in another year."})
        check_tag_use([self])
        faults = dict(self.faults_of_times(self.release_time))
        if self.recovered_at and (
            fault := off_its_way(
                self.recovered_at.name,
                self.release_group.release_site.name,
                self.study.reaches.values_list("start__name", "end__name"),
            )
        ):
            faults["recovered_at"] = fault
        if faults:
            raise ValidationError(faults)

    def faults_of_times(self, released: datetime) -> Iterator[tuple[str, str]]:
        """(field, message) for its activation and recovery. It makes no query, so that sheets can use it."""
        local = self.study.local
        if self.activation_time and not timedelta() <= released - self.activation_time <= LONGEST_SHELF_LIFE:
            when = "after" if self.activation_time > released else "over ten years before"
            yield (
                "activation_time",
                f"The tag would be activated at {local(self.activation_time)}, {when} the fish's release at "
                f"{local(released)}. Correct one of the times.",
            )
        # A line that a sheet has yet to save has no key.
        has_line = self.recovered_at_id or self.recovered_at
        if (self.fate or has_line) and not self.recovered_time:
            yield (
                "fate" if self.fate else "recovered_at",
                "This needs a recovered_time. Give the time at which the tag came back, or leave fate and "
                "recovered_at empty.",
            )
