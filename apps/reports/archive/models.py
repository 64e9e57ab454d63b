from django.conf import settings
from django.db import models
from django.urls import reverse

from apps.jobs.models import Job
from apps.studies.models import Study


class Export(models.Model):
    """The latest archive that was asked for by page or API. It waits here to be downloaded."""

    study = models.OneToOneField(Study, on_delete=models.CASCADE, related_name="+")
    job = models.OneToOneField(Job, on_delete=models.PROTECT, related_name="+")
    file = models.FileField(max_length=255, blank=True)
    size = models.PositiveBigIntegerField(null=True, blank=True, help_text="In bytes.")
    counts = models.JSONField(default=dict, blank=True, help_text="Rows, by table.")
    warnings = models.JSONField(default=list, blank=True)

    def __str__(self) -> str:
        return f"Export of {self.study}"


class Restore(models.Model):
    """An archive that was sent by page or API. Its file is kept only until its job ends."""

    job = models.OneToOneField(Job, on_delete=models.PROTECT, related_name="+")
    asked_by = models.ForeignKey(settings.AUTH_USER_MODEL, on_delete=models.CASCADE, related_name="+")
    slug = models.SlugField(max_length=80, db_index=False, help_text="Of the study that it makes.")
    file = models.FileField(max_length=255, blank=True)
    warnings = models.JSONField(default=list, blank=True)

    def __str__(self) -> str:
        return f"Restore of {self.slug}"

    def get_absolute_url(self) -> str:
        return reverse("restore-detail", args=[self.pk])
