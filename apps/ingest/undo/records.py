"""Carry out a plan, in bulk and with history."""

from django.utils import timezone
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from apps.accounts.models import User
from apps.ingest.models import Upload
from apps.ingest.records.draft import ROWS_PER_QUERY
from apps.ingest.undo.planning import Plan
from apps.ingest.undo.timelines import Kind, as_record, columns, record_kinds


def save_plan(plan: Plan, upload: Upload, user: User | None) -> None:
    """Foreign keys are checked at the commit, so what goes can free its name for what comes back."""
    reason = f"undo of upload {upload.pk}: {upload.name}"[:100]
    options = {"batch_size": ROWS_PER_QUERY, "default_user": user, "default_change_reason": reason}
    removed, reverted, restored = plan.removed, plan.reverted, plan.restored
    for kind in record_kinds():
        gone = [as_record(plan.study, key, plan.present[key]) for key in removed if key[0] is kind]
        _bulk_delete_with_history(gone, kind, user, reason)
        if changed := [as_record(plan.study, key, plan.target[key]) for key in reverted if key[0] is kind]:
            bulk_update_with_history(changed, kind, columns(kind), **options)
        if back := [as_record(plan.study, key, plan.target[key]) for key in restored if key[0] is kind]:
            bulk_create_with_history(back, kind, **options)


def _bulk_delete_with_history(records: list, kind: Kind, user: User | None, reason: str) -> None:
    """The library has none, and delete() takes a dozen queries for each record."""
    why = {
        "history_type": "-",
        "history_date": timezone.now(),
        "history_user": user,
        "history_change_reason": reason,
    }
    names = ["id", "study_id", *columns(kind)]
    for start in range(0, len(records), ROWS_PER_QUERY):
        batch = records[start : start + ROWS_PER_QUERY]
        kind.history.model.objects.bulk_create(
            kind.history.model(**why, **{name: getattr(record, name) for name in names}) for record in batch
        )
        rows = kind.objects.filter(pk__in=[record.pk for record in batch])
        rows._raw_delete(rows.db)
