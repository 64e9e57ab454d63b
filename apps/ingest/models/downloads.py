from django.conf import settings
from django.db import models
from django.db.models import F, Q
from simple_history.models import HistoricalRecords

from apps.ingest.models.uploads import Upload
from apps.studies.models import Receiver
from smoltweb.common.times import to_microseconds


class Download(models.Model):
    """What one upload holds from one receiver: the proof that the receiver listened.

    It may span several deployments; apps.ingest.detections.downloads says which it speaks for.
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

    @property
    def periods(self) -> list[list[int]]:
        """Its spells by the receiver's clock, or with none, all of its time."""
        return self.spells or [[to_microseconds(self.first), to_microseconds(self.last)]]

    @property
    def heard(self) -> list[list[int]]:
        return self.periods if self.rows else []


class ClockCorrection(models.Model):
    """How a person says that a download's logged times become true ones. No detection is rewritten."""

    download = models.OneToOneField(Download, models.CASCADE, related_name="correction")
    checks = models.JSONField(
        help_text="[logged, true] in microseconds: one for an offset, more for a drift."
    )
    since_us = models.BigIntegerField(null=True, blank=True, help_text="The first logged time to correct.")
    until_us = models.BigIntegerField(null=True, blank=True, help_text="The first logged time to leave.")
    set_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.SET_NULL, null=True, blank=True, related_name="+"
    )
    set_at = models.DateTimeField(auto_now=True)
    history = HistoricalRecords()

    def __str__(self) -> str:
        return f"clock correction of download {self.download_id}"
