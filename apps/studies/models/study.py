from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.exceptions import ValidationError
from django.core.validators import MinValueValidator
from django.db import models, transaction
from django.db.models import F, Q
from django.db.models.deletion import Collector
from django.urls import reverse
from simple_history.models import HistoricalRecords

from apps.studies.models.fields import (
    NAME_LENGTH,
    CheckedModel,
    at_most_a_century,
    unique_in_study,
    validate_zone,
)
from apps.studies.models.history import Caused, SharedHistory
from smoltweb.common.text import counted


class Role(models.TextChoices):
    """Each role may do all that the ones before it may."""

    VIEWER = "viewer"
    CREW = "crew"
    ANALYST = "analyst"
    MANAGER = "manager"

    def covers(self, needed: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(needed)


class Study(CheckedModel):
    slug = models.SlugField(
        max_length=80,
        unique=True,
        help_text="Its name in addresses and commands, such as bush-2014. It cannot be changed later.",
    )
    name = models.CharField(max_length=NAME_LENGTH)
    timezone = models.CharField(
        "time zone",
        max_length=64,
        default="UTC",
        validators=[validate_zone],
        help_text="For field sheets whose times name no zone, such as Europe/London.",
    )
    timezone_is_known = models.BooleanField(
        default=True, db_default=True, editable=False, help_text="No until somebody has stated the zone."
    )
    default_tag_life_days = models.PositiveIntegerField(
        default=180,
        validators=[MinValueValidator(1), at_most_a_century],
        help_text="Assumed for a tag whose life is not recorded.",
    )
    simulated = models.BooleanField(default=False, help_text="The data are simulated; every page says so.")
    revision = models.PositiveBigIntegerField(
        default=0, editable=False, help_text="Rises with every change to the study's data."
    )
    history = HistoricalRecords(excluded_fields=["revision"])

    write_role = Role.MANAGER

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
                self.timezone_is_known = self.timezone_is_known or self.stored("timezone") != self.timezone
            super().save(*args, **kwargs)

    def get_absolute_url(self) -> str:
        return reverse("study-detail", args=[self.slug])

    def validate_and_save(self) -> None:
        self.full_clean()
        self.save()

    def clean(self) -> None:
        if self.stored("slug") not in (None, self.slug):
            raise ValidationError({"slug": "A study's slug cannot be changed: addresses and scripts use it."})

    def state_zone(self, name: str) -> None:
        self.timezone, self.timezone_is_known = name, True
        self.validate_and_save()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def local(self, time: datetime) -> str:
        """A time as the crew would write it, for names and messages."""
        return f"{time.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def hold(self) -> None:
        """Make other writers wait until this transaction ends. On SQLite the transaction itself does."""
        Study.objects.select_for_update(no_key=True).filter(pk=self.pk).values_list("pk").get()

    def begin_change(self) -> None:
        """Call first in a transaction that changes the study's data.

        It raises the revision, and holds the study's row, so that writers check and save one at a time.
        """
        row = Study.objects.filter(pk=self.pk)
        row.update(revision=F("revision") + 1)
        self.revision = row.values_list("revision", flat=True).get()


class StudyRecord(CheckedModel):
    """Something that a study owns."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE)
    history = SharedHistory(inherit=True, bases=[Caused])

    write_role = Role.CREW  # the lowest role that may add, change or delete one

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
            self.study.hold()
            self.full_clean()
            self.save()

    def validate_and_delete(self) -> None:
        with transaction.atomic():
            self.study.hold()
            self.validate_deletion()
            self.delete()

    def validate_deletion(self) -> None:
        """Refuse to delete what other records need."""
        try:
            Collector(using=self._state.db or "default", origin=self).collect([self])
        except models.RestrictedError as error:
            self.refuse_if_used_by(error.restricted_objects)
        except models.ProtectedError as error:
            self.refuse_if_used_by(error.protected_objects)

    def refuse_if_used_by(self, records: Iterable[models.Model]) -> None:
        uses = sorted(
            counted(count, str(kind.verbose_name), str(kind.verbose_name_plural))
            for kind, count in Counter(record._meta for record in records).items()
        )
        if uses:
            raise ValidationError(
                f'The {self._meta.verbose_name} "{self}" is used by {" and ".join(uses)}. '
                "Change or delete those first."
            )

    def clean(self) -> None:
        if self.stored("study") not in (None, self.study_id):
            raise ValidationError("A record cannot be moved to another study.")
        for field in self._meta.concrete_fields:
            other = getattr(self, field.name, None) if field.is_relation else None
            if isinstance(other, StudyRecord) and other.study_id != self.study_id:
                raise ValidationError({field.name: "Choose one from this study."})


class Member(StudyRecord):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.CASCADE)
    role = models.CharField(max_length=10, choices=Role, default=Role.VIEWER)

    write_role = Role.MANAGER

    class Meta:
        ordering = ["pk"]
        default_related_name = "members"
        constraints = [
            unique_in_study("user", "member_once_per_study", "this user as a member"),
            models.CheckConstraint(condition=Q(role__in=Role.values), name="member_role_known"),
        ]

    def __str__(self) -> str:
        return f"{self.user} ({self.role})"

    def clean(self) -> None:
        super().clean()
        if self.stored("user") not in (None, self.user_id):
            raise ValidationError("A membership cannot pass to another user. Add that user instead.")
        if self.role != Role.MANAGER:
            self._keep_a_manager()

    def validate_deletion(self) -> None:
        self._keep_a_manager()

    def _keep_a_manager(self) -> None:
        others = self.study.members.filter(role=Role.MANAGER, user__is_active=True).exclude(pk=self.pk)
        if self.stored("role") == Role.MANAGER and not others.exists():
            raise ValidationError(
                f"{self.user} is the study's last manager. Make another member a manager first."
            )
