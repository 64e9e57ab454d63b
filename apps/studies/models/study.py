from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models, transaction
from django.db.models import F, Q
from django.urls import reverse
from simple_history.models import HistoricalRecords

from apps.studies.models.fields import NAME_LENGTH, unique_in_study, validate_zone


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    VIEWER = "viewer"
    CREW = "crew"
    ANALYST = "analyst"
    MANAGER = "manager"

    def covers(self, needed: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(needed)


class Study(models.Model):
    slug = models.SlugField(max_length=80, unique=True, help_text="Its name in addresses and commands.")
    name = models.CharField(max_length=NAME_LENGTH)
    timezone = models.CharField(
        "time zone",
        max_length=64,
        default="UTC",
        validators=[validate_zone],
        help_text="For field sheets whose times name no zone, such as Europe/London.",
    )
    default_tag_life_days = models.PositiveIntegerField(
        default=180,
        validators=[MinValueValidator(1), MaxValueValidator(36500)],
        help_text="Assumed for a tag whose life is not recorded.",
    )
    simulated = models.BooleanField(default=False, help_text="The data are simulated; every page says so.")
    revision = models.PositiveBigIntegerField(
        default=0, editable=False, help_text="Rises with every change to the study's data."
    )
    history = HistoricalRecords(excluded_fields=["revision"])

    class Meta:
        ordering = ["name", "pk"]
        verbose_name_plural = "studies"
        constraints = [
            models.CheckConstraint(condition=Q(default_tag_life_days__gt=0), name="study_tag_life_positive")
        ]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            if not self._state.adding:
                self.begin_change()
            super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("study-detail", args=[self.slug])

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def local(self, time: datetime) -> str:
        """A time as the crew would write it, for names and messages."""
        return f"{time.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def begin_change(self) -> None:
        """Call first in a transaction that changes the study's data.

        It raises the revision, and holds the study's row, so that writers check and save one at a time.
        """
        row = Study.objects.filter(pk=self.pk)
        row.update(revision=F("revision") + 1)
        self.revision = row.values_list("revision", flat=True).get()


class StudyRecord(models.Model):
    """Something that a study owns."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE)
    history = HistoricalRecords(inherit=True)

    class Meta:
        abstract = True

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            self.study.begin_change()
            super().save(*args, **kwargs)

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        with transaction.atomic():
            self.study.begin_change()
            return super().delete(*args, **kwargs)

    def validate_and_save(self) -> None:
        with transaction.atomic():
            self.study.begin_change()
            self.full_clean()
            self.save()

    def clean(self) -> None:
        for field in self._meta.concrete_fields:
            other = getattr(self, field.name, None) if field.is_relation else None
            if isinstance(other, StudyRecord) and other.study_id != self.study_id:
                raise ValidationError({field.name: "Choose one from this study."})


class Member(StudyRecord):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.CASCADE)
    role = models.CharField(max_length=10, choices=Role, default=Role.VIEWER)

    class Meta:
        ordering = ["pk"]
        default_related_name = "members"
        constraints = [
            unique_in_study("user", "member_once_per_study"),
            models.CheckConstraint(condition=Q(role__in=Role.values), name="member_role_known"),
        ]

    def __str__(self) -> str:
        return f"{self.user} ({self.role})"
