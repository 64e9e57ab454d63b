from django.conf import settings
from django.db import models

from apps.ingest.models.uploads import Upload
from apps.jobs.models import Job
from smoltweb.common.errors import Refusal


class InTheWay(Refusal):
    """An undo that another upload stops. Its id is kept out of the message: a restore gives it another."""

    def __init__(self, message: str, upload: Upload) -> None:
        super().__init__(message)
        self.upload = upload


def with_id(message: str, upload: Upload | None) -> str:
    return f"{message} {upload.name} is upload {upload.pk}." if upload else message


class Undo(models.Model):
    """The latest attempt to take an upload back. `Upload.undone` says whether it has been."""

    upload = models.OneToOneField(Upload, on_delete=models.CASCADE)
    job = models.OneToOneField(Job, on_delete=models.PROTECT)
    asked_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True, related_name="+"
    )
    report = models.JSONField(null=True, blank=True)
    blocked_by = models.ForeignKey(
        Upload,
        on_delete=models.SET_NULL,
        null=True,
        blank=True,
        related_name="+",
        help_text="The first upload that its job's error names.",
    )

    def __str__(self) -> str:
        return f"Undo of {self.upload}"

    @property
    def error(self) -> str:
        return self.job.error and with_id(self.job.error, self.blocked_by)
