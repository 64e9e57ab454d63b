from typing import Any

from django.db import models
from django.db.models import Model, signals
from django.dispatch import receiver
from simple_history.models import HistoricalRecords
from simple_history.signals import pre_create_historical_record


class Cause(models.TextChoices):
    UPLOAD = "upload"
    UNDO = "undo", "Undo of upload"
    LEFTOVER = "leftover", "No longer in upload"  # a person removed what a new version of a file had dropped


class Caused(Model):
    """What made a version of a record. Both columns are null for an edit in the admin or over REST."""

    # Null, with no index or constraint, so that adding them rebuilt no table of history.
    history_cause = models.CharField(max_length=20, choices=Cause, null=True, blank=True)  # noqa: DJ001
    history_upload = models.ForeignKey(
        "ingest.Upload",
        models.DO_NOTHING,
        null=True,
        blank=True,
        db_index=False,
        db_constraint=False,
        related_name="+",
    )

    class Meta:
        abstract = True


@receiver(pre_create_historical_record)
def _note_cause(instance: Model, history_instance: Model, **kwargs: Any) -> None:
    """A record's `_history_cause` holds those columns, as its `_history_user` holds the user."""
    for name, value in getattr(instance, "_history_cause", {}).items():
        setattr(history_instance, name, value)


class SharedHistory(HistoricalRecords):
    """A proxy writes to its table's history. The library would give each proxy a history of its own."""

    def finalize(self, sender: type[Model], **kwargs: Any) -> None:
        if not (sender._meta.proxy and issubclass(sender, self.cls)):
            super().finalize(sender, **kwargs)
            return
        signals.post_save.connect(self.post_save, sender=sender, weak=False)
        signals.post_delete.connect(self.post_delete, sender=sender, weak=False)
        vars(sender._meta)["simple_history_manager_attribute"] = self.manager_name
