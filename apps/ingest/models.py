from datetime import UTC, datetime, timedelta

from django.conf import settings
from django.db import models
from django.db.models import F, Q
from django.urls import reverse

from apps.jobs.models import Job
from apps.studies.identifiers import Code
from apps.studies.models import Receiver, Study

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_microseconds(time: datetime) -> int:
    return (time - EPOCH) // timedelta(microseconds=1)


def from_microseconds(time_us: int) -> datetime:
    return EPOCH + timedelta(microseconds=time_us)


class Upload(models.Model):
    """A file, kept as it came, and what became of it."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="uploads")
    job = models.OneToOneField(Job, on_delete=models.PROTECT)
    name = models.CharField(max_length=255)
    file = models.FileField(max_length=255)
    size = models.PositiveBigIntegerField(help_text="In bytes.")
    sha256 = models.CharField(max_length=64, db_index=True)
    kind = models.CharField(max_length=40, blank=True, help_text="What it holds. Empty if it is not known.")
    options = models.JSONField(default=dict, blank=True, help_text="How to read it, such as its clock.")
    report = models.JSONField(null=True, blank=True)
    uploaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True
    )

    class Meta:
        ordering = ["-job_id"]  # a second try has a new job

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("upload-detail", args=[self.study.slug, self.pk])


class Download(models.Model):
    """What one upload holds from one receiver: the proof that the receiver listened.

    It may span several deployments; apps.ingest.downloads says which it speaks for.
    """

    upload = models.ForeignKey(Upload, on_delete=models.CASCADE, related_name="downloads")
    receiver = models.ForeignKey(Receiver, on_delete=models.RESTRICT, related_name="downloads")
    rows = models.PositiveBigIntegerField()
    first = models.DateTimeField(help_text="Its first detection; with none, the start of the download's day.")
    last = models.DateTimeField(help_text="Its last detection; with none, the start of the download's day.")
    spells = models.JSONField(
        default=list,
        blank=True,
        help_text="[first, last] of each run of detections with no long silence, in order, as `time_us`.",
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["upload", "receiver"], name="download_unique"),
            models.CheckConstraint(condition=Q(last__gte=F("first")), name="download_in_order"),
        ]

    def __str__(self) -> str:
        return f"{self.receiver} in {self.upload}"


class HeardCode(models.Model):
    """A code that some receiver of the study has logged, whether or not it is a fish's."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="heard_codes")
    space = models.CharField(max_length=200, blank=True)
    number = models.CharField(max_length=200)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "space", "number"], name="heard_code_unique")]

    def __str__(self) -> str:
        return str(Code(self.space, self.number))


class Detection(models.Model):
    """One ping, as logged. Its fish and its station are worked out by time, and never stored here.

    Each index or foreign-key check slows a table of millions, so it has one index, led by the code
    because histories read by tag.
    """

    code = models.ForeignKey(HeardCode, models.CASCADE, db_index=False, db_constraint=False)
    receiver = models.ForeignKey(Receiver, models.DO_NOTHING, db_index=False, db_constraint=False)
    time_us = models.BigIntegerField(help_text="The receiver's own time, in microseconds since 1970 UTC.")
    sensor_value = models.FloatField(null=True, blank=True)
    sensor_unit = models.CharField(max_length=40, blank=True)
    upload = models.ForeignKey(
        Upload, models.DO_NOTHING, db_index=False, db_constraint=False, help_text="The first that held it."
    )

    class Meta:
        default_related_name = "detections"
        constraints = [
            models.UniqueConstraint(fields=["code", "receiver", "time_us"], name="detection_unique")
        ]

    def __str__(self) -> str:
        return f"{self.code} on {self.receiver}"
