from django.conf import settings
from django.db import models
from django.urls import reverse

from apps.jobs.models import Job
from apps.studies.models import Study


class Upload(models.Model):
    """A file, kept as it came, and what became of it."""

    study = models.ForeignKey(Study, on_delete=models.CASCADE, related_name="uploads")
    job = models.OneToOneField(Job, on_delete=models.PROTECT)
    name = models.CharField(max_length=255)
    file = models.FileField(max_length=255)
    size = models.PositiveBigIntegerField(help_text="In bytes.")
    sha256 = models.CharField(max_length=64, db_index=True)
    utf8_file = models.FileField(
        max_length=255,
        blank=True,
        help_text="Its text as 0.2.0 decoded it, where that differs. It is read in place of the file.",
    )
    utf8_sha256 = models.CharField(max_length=64, blank=True)
    kind = models.CharField(max_length=40, blank=True, help_text="What it holds. Empty if it is not known.")
    options = models.JSONField(default=dict, blank=True, help_text="How to read it, such as its clock.")
    report = models.JSONField(null=True, blank=True)
    uploaded_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True
    )
    archive = models.ForeignKey(
        "self", models.CASCADE, null=True, blank=True, related_name="members", help_text="The zip it came in."
    )
    ask_first = models.BooleanField(
        default=False, db_default=False, help_text="If it would change stored values, a person must agree."
    )
    overwrite = models.BooleanField(
        default=False,
        db_default=False,
        help_text="Each question that is not answered takes its first choice.",
    )
    answers = models.JSONField(default=dict, blank=True, help_text="The choice made, by a question's code.")
    folder = models.CharField(
        max_length=64, blank=True, default="", db_default="", help_text="Shared by files that came together."
    )
    undone = models.DateTimeField(null=True, blank=True, help_text="When what it saved was taken back.")
    undone_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, on_delete=models.SET_NULL, null=True, blank=True, related_name="+"
    )

    class Meta:
        ordering = ["-job_id"]  # a second try has a new job

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("upload-detail", args=[self.study.slug, self.pk])

    @property
    def is_held(self) -> bool:
        """Nothing is saved yet, and its report shows what would change."""
        asked = bool(self.report) and (self.ask_first or "questions" in self.report)
        return asked and self.job.status == Job.Status.CANCELLED
