from datetime import datetime

from django.db import connection, models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from apps.jobs.kinds import KINDS
from apps.jobs.noticeboard import Noticeboard


def database_now() -> datetime:
    """The one clock that all machines share."""
    if connection.vendor == "sqlite":
        return timezone.now()
    with connection.cursor() as cursor:
        cursor.execute("SELECT statement_timestamp()")
        return cursor.fetchone()[0]


class JobQuerySet(models.QuerySet["Job"]):
    def active(self) -> "JobQuerySet":
        return self.filter(status__in=[Job.Status.QUEUED, Job.Status.RUNNING])

    def of_queue(self, queue: str) -> "JobQuerySet":
        return self.filter(kind__in=[name for name, kind in KINDS.items() if kind.queue == queue])

    def whose_turn_it_is(self) -> "JobQuerySet":
        """Oldest first. A job that has ended never runs again, so a turn that has come cannot pass."""
        ahead = Job.objects.active().filter(lane=OuterRef("lane"), pk__lt=OuterRef("pk")).exclude(lane="")
        return self.filter(~Exists(ahead), status=Job.Status.QUEUED, parent=None).order_by("pk")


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
    lane = models.CharField(
        max_length=40,
        blank=True,
        db_default="",
        default="",
        help_text="Jobs of one lane run in order, one at a time.",
    )
    parent = models.ForeignKey(
        "self",
        models.SET_NULL,
        null=True,
        blank=True,
        related_name="parts",
        help_text="The job that runs this one.",
    )

    objects = JobQuerySet.as_manager()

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


class Worker(models.Model):
    """A process that takes the jobs of one queue."""

    key = models.CharField(max_length=32, primary_key=True)
    host = models.CharField(max_length=255)
    pid = models.PositiveIntegerField()
    queue = models.CharField(max_length=20)
    version = models.CharField(max_length=100)
    started = models.DateTimeField()
    seen = models.DateTimeField(help_text="Its last sign of life, by the database's clock.")

    alive = False
    job: Job | None = None

    def __str__(self) -> str:
        return f"Worker of {self.queue} on {self.host}, process {self.pid}"
