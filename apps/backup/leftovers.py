"""Clear away what killed processes left. An uploaded file is never cleared, even if no row names it."""

import logging
import threading
import time
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from django.conf import settings
from django.core.files.storage import default_storage
from django.db import Error, connection
from django.utils import timezone

from apps.reports.archive.models import Export, Restore
from apps.survival.fits.posteriors import discard_lost_posteriors
from smoltweb.storage.faults import StorageFault
from smoltweb.storage.scratch import remove_abandoned_scratch
from smoltweb.storage.whole_files import DRAFTS

logger = logging.getLogger(__name__)

EVERY_SECONDS = 3600
DRAFT_SILENCE_SECONDS = 3600
ARCHIVE_WAIT = timedelta(days=1)  # for the row that will name it

_due = 0.0


def tidy_when_due() -> None:
    """In a thread, since a store that is down must not hold up the recovery of jobs."""
    global _due
    if time.monotonic() >= _due:
        _due = time.monotonic() + EVERY_SECONDS
        threading.Thread(target=_tidy_quietly, daemon=True).start()


def _tidy_quietly() -> None:
    try:
        tidy()
    except (Error, OSError, StorageFault) as error:
        logger.warning("Leftover files will be cleared later: %s", error)
    finally:
        connection.close()


def tidy() -> None:
    remove_abandoned_scratch()
    _remove_drafts()
    discard_lost_posteriors()
    _remove_unnamed_archives()


def _remove_drafts() -> None:
    for draft in Path(settings.MEDIA_ROOT).rglob(DRAFTS):
        with suppress(FileNotFoundError):
            if draft.stat().st_mtime < time.time() - DRAFT_SILENCE_SECONDS:
                draft.unlink()


def _remove_unnamed_archives() -> None:
    with suppress(FileNotFoundError):
        stored = {f"archives/{name}" for name in default_storage.listdir("archives")[1]}
        named = {
            *Export.objects.values_list("file", flat=True),
            *Restore.objects.values_list("file", flat=True),
        }
        for name in stored - named:
            if default_storage.get_modified_time(name) < timezone.now() - ARCHIVE_WAIT:
                default_storage.delete(name)
