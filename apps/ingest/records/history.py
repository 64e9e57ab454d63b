"""Save records with a history that says which upload changed them."""

from typing import Any

from django.utils import timezone
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from apps.accounts.models import User
from apps.ingest.models import Upload
from apps.studies.models.history import Cause

ROWS_PER_QUERY = 500


class Recorder:
    """Each method takes records of one model."""

    def __init__(self, upload: Upload, cause: Cause, user: User | None) -> None:
        self._user, self._comment = user, upload.name[:100]
        self._cause = {"history_cause": cause, "history_upload_id": upload.pk}
        self._options = {
            "batch_size": ROWS_PER_QUERY,
            "default_user": user,
            "default_change_reason": self._comment,
            "custom_historical_attrs": self._cause,
        }

    def create(self, model: Any, records: list) -> None:
        bulk_create_with_history(records, model, **self._options)

    def update(self, model: Any, records: list, fields: list[str]) -> None:
        bulk_update_with_history(records, model, fields, **self._options)

    def delete(self, record: Any) -> None:
        """With whatever goes with it, which its history does not put down to the upload."""
        record._history_user, record._change_reason = self._user, self._comment
        record._history_cause = self._cause
        record.delete()

    def delete_in_bulk(self, model: Any, records: list) -> None:
        """Nothing may refer to them. The library has no such call, and `delete` takes a dozen queries."""
        why = {
            "history_type": "-",
            "history_date": timezone.now(),
            "history_user": self._user,
            "history_change_reason": self._comment,
            **self._cause,
        }
        versions = model.history.model
        names = [field.attname for field in versions.tracked_fields]
        for start in range(0, len(records), ROWS_PER_QUERY):
            batch = records[start : start + ROWS_PER_QUERY]
            versions.objects.bulk_create(
                versions(**why, **{name: getattr(record, name) for name in names}) for record in batch
            )
            rows = model.objects.filter(pk__in=[record.pk for record in batch])
            rows._raw_delete(rows.db)
