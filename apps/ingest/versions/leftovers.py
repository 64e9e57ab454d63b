"""What an earlier version of a file made, and the new one no longer holds."""

from typing import Any

from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft


def note_leftovers(upload: Upload, drafts: list[Draft]) -> dict[str, Any]:
    """For the report, once the drafts are saved. Its `problems` are added to the report's."""
    return {}
