from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import Q

from apps.studies.identifiers import split_receiver
from apps.studies.models.fields import (
    NAME_LENGTH,
    ends_after_start,
    position_on_earth,
    unique,
    unique_in_study,
    validate_finite,
)
from apps.studies.models.network import Place, River
from apps.studies.models.study import Role, StudyRecord
from apps.studies.rules import overlaps
from apps.studies.times import end_of_day, validate_year


def _require_line(place: Place) -> None:
    if not place.is_line:
        raise ValidationError({"line": f'"{place}" is not a line. Add it as a line first.'})


class Station(StudyRecord):
    """A mooring. It has no line while only a deployment has named it."""

    name = models.CharField(max_length=NAME_LENGTH)
    line = models.ForeignKey(Place, on_delete=models.RESTRICT, null=True, blank=True)
    latitude = models.FloatField(null=True, blank=True, validators=[validate_finite])
    longitude = models.FloatField(null=True, blank=True, validators=[validate_finite])

    class Meta:
        ordering = ["name", "pk"]
        default_related_name = "stations"
        constraints = [
            unique_in_study("name", "station_name_unique", "a station of this name"),
            position_on_earth("station_on_earth"),
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        super().clean()
        if self.line:
            _require_line(self.line)


class Receiver(StudyRecord):
    serial = models.CharField(max_length=NAME_LENGTH)
    model = models.CharField(max_length=NAME_LENGTH, blank=True)

    class Meta:
        ordering = ["serial", "pk"]
        default_related_name = "receivers"
        constraints = [unique_in_study("serial", "receiver_serial_unique", "a receiver with this serial")]

    def __str__(self) -> str:
        return self.serial

    def clean(self) -> None:
        super().clean()
        self.serial, model = split_receiver(self.serial)
        self.model = self.model or model


class Deployment(StudyRecord):
    """A receiver at a station, from `start` up to but not including `end`."""

    receiver = models.ForeignKey(Receiver, on_delete=models.RESTRICT)
    station = models.ForeignKey(Station, on_delete=models.RESTRICT)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True, blank=True, help_text="Empty while the receiver is still out.")
    lost = models.BooleanField(default=False, help_text="It listened only up to its latest download.")
    heard_nothing = models.BooleanField(
        default=False, help_text="It was recovered in working order with no detections, so no file is owed."
    )
    listened = models.BooleanField(
        default=False,
        help_text="It worked, but for any outage, and all its downloads are loaded, however quiet it was.",
    )

    class Meta:
        ordering = ["start", "pk"]
        default_related_name = "deployments"
        constraints = [
            unique(
                ["receiver", "start"],
                "deployment_unique",
                "This receiver already has a deployment that starts then.",
            ),
            ends_after_start("deployment_ends_after_start"),
            models.CheckConstraint(
                condition=Q(heard_nothing=False) | Q(end__isnull=False, lost=False),
                name="deployment_silent_only_if_recovered",
                violation_error_message="Only a recovered receiver is known to have heard nothing.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.receiver} at {self.station} from {self.study.local(self.start)}"

    def save(self, *args: Any, **kwargs: Any) -> None:
        with transaction.atomic():
            for each in vars(self).pop("_cut_short", ()):
                each.save()
            super().save(*args, **kwargs)

    def clean(self) -> None:
        super().clean()
        if not (self.receiver_id and self.start):
            return
        others = list(self.receiver.deployments.exclude(pk=self.pk))
        self._share_days(others)
        deployments = [*others, self]
        for pair in overlaps((each.start, each.end, each) for each in deployments):
            if any(each is self for each in pair):
                other = pair[pair[0] is self]
                until = f"until {self.study.local(other.end)}" if other.end else "with no end"
                raise ValidationError(
                    f'Receiver {self.receiver} is already at "{other.station}" from '
                    f"{self.study.local(other.start)} {until}. "
                    "If it was moved, end the earlier deployment first."
                )

    def _share_days(self, others: list["Deployment"]) -> None:
        """One that ends with a day ends sooner if the receiver's next begins on that day."""

        def gives_way(earlier: Deployment, later: Deployment) -> bool:
            return earlier.start < later.start and earlier.end == end_of_day(later.start, self.study.zone)

        self.end = min((each.start for each in others if gives_way(self, each)), default=self.end)
        self._cut_short = [each for each in others if not self.pk and gives_way(each, self)]
        for each in self._cut_short:
            each.end = self.start


class Outage(StudyRecord):
    """A time in which a receiver could not hear, as with a flat battery."""

    receiver = models.ForeignKey(Receiver, on_delete=models.RESTRICT)
    start = models.DateTimeField()
    end = models.DateTimeField()
    reason = models.CharField(max_length=NAME_LENGTH, blank=True)

    class Meta:
        ordering = ["start", "pk"]
        default_related_name = "outages"
        constraints = [ends_after_start("outage_ends_after_start")]

    def __str__(self) -> str:
        return f"{self.receiver} from {self.study.local(self.start)}"


class SilentLine(StudyRecord):
    """An analyst's ruling that a line was not listening for one year's fish."""

    line = models.ForeignKey(Place, on_delete=models.RESTRICT)
    year = models.PositiveSmallIntegerField(
        validators=[validate_year], help_text="The year of release, in the study's time zone."
    )
    river = models.ForeignKey(
        River, on_delete=models.RESTRICT, null=True, blank=True, help_text="Empty for every river."
    )
    reason = models.CharField(max_length=NAME_LENGTH, blank=True)

    write_role = Role.ANALYST

    class Meta:
        ordering = ["year", "pk"]
        default_related_name = "silent_lines"
        constraints = [
            unique(
                ["line", "year", "river"],
                "silent_line_unique",
                "This line is already silent for that year and river.",
            ),
            unique(
                ["line", "year"],
                "silent_line_unique_for_all_rivers",
                "This line is already silent for that year.",
                condition=Q(river=None),
            ),
        ]

    def __str__(self) -> str:
        return f"{self.line} in {self.year}"

    def clean(self) -> None:
        super().clean()
        if self.line_id:
            _require_line(self.line)
