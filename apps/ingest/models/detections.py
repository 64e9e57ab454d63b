from django.db import models

from apps.ingest.models.uploads import Upload
from apps.studies.identifiers import Code
from apps.studies.models import Receiver, Study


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
