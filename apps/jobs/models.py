from django.db import models
from django.db.models import Q

from apps.jobs.noticeboard import Noticeboard


class Job(models.Model):
    """The truth about a piece of background work. The broker only wakes a worker."""

    class Status(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        SUCCEEDED = "succeeded"
        FAILED = "failed"
        CANCELLED = "cancelled"

    kind = models.CharField(max_length=40)
    status = models.CharField(max_length=10, choices=Status, default=Status.QUEUED, db_index=True)
    progress = models.FloatField(default=0, help_text="The share done, from 0 to 1.")
    stage = models.CharField(max_length=200, blank=True, help_text="What it is doing now.")
    error = models.TextField(blank=True)
    cancel_requested = models.BooleanField(default=False)
    attempt = models.PositiveIntegerField(default=0, help_text="Only the latest attempt may write.")
    deaths = models.PositiveSmallIntegerField(default=0, help_text="Attempts whose worker went silent.")
    worker = models.CharField(max_length=200, blank=True)
    created = models.DateTimeField(auto_now_add=True)
    sent = models.DateTimeField(null=True, blank=True)
    started = models.DateTimeField(null=True, blank=True)
    heartbeat = models.DateTimeField(null=True, blank=True)
    finished = models.DateTimeField(null=True, blank=True)

    class Meta:
        constraints = [
            models.CheckConstraint(condition=Q(progress__range=(0, 1)), name="job_progress_is_a_share")
        ]

    def __str__(self) -> str:
        return f"{self.kind} job {self.pk}"

    @property
    def is_active(self) -> bool:
        return self.status in (self.Status.QUEUED, self.Status.RUNNING)

    @property
    def noticeboard(self) -> Noticeboard:
        return Noticeboard(self.pk, self.attempt)

    @property
    def latest_progress(self) -> float:
        return self._latest()[0]

    @property
    def latest_stage(self) -> str:
        return self._latest()[1]

    @property
    def percent(self) -> int:
        return int(self.latest_progress * 100)

    def _latest(self) -> tuple[float, str]:
        posted = self.noticeboard.progress() if self.status == self.Status.RUNNING else None
        return posted or (self.progress, self.stage)
