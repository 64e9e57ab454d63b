"""What an earlier version of a file made, and the new one no longer holds."""

from copy import copy
from dataclasses import asdict
from typing import Any

from django.db.models import Model

from apps.ingest.formats.problems import Problem
from apps.ingest.models import Upload
from apps.ingest.models.undos import InTheWay
from apps.ingest.records.draft import Draft
from apps.ingest.versions.earlier import Earlier, earlier_versions
from apps.ingest.versions.finding import Leftovers, is_open
from apps.ingest.versions.offers import Item, Offer, count_by_kind, in_words
from smoltweb.common.text import listed

MOST_LISTED = 1000


def note_leftovers(upload: Upload, drafts: list[Draft]) -> dict[str, Any]:
    """For the report, once the drafts are saved. Its `problems` are added to the report's."""
    if not (earlier := earlier_versions(upload, drafts)):
        return {}
    noted: dict[str, Any] = {"replaces": [each.as_json() for each in earlier]}
    if not _may_leave_any(earlier, drafts):
        return noted
    opening = f"This is a new version of {listed((each.upload.name for each in earlier), 3)}"
    try:
        items = offer_while_saving(upload, earlier, drafts).items
    except InTheWay as refusal:
        message = f"{opening}, but what it no longer holds cannot be listed. {refusal}"
        return noted | {"problems": [asdict(Problem(message, level="warning"))]}
    if not items:
        return noted
    message = (
        f"{opening}, and no longer holds {in_words(items)}. What it has dropped still counts in the study, "
        "until somebody chooses to remove or keep it."
    )
    return noted | {
        "leftovers": {**as_reported(items), "message": message, "removed": [], "kept": []},
        "problems": [asdict(Problem(message, level="warning"))],
    }


def offer_while_saving(
    upload: Upload, earlier: list[Earlier], drafts: list[Draft], is_saved: bool = True
) -> Offer:
    upload = copy(upload)
    upload.report = {"replaces": [each.as_json() for each in earlier]}
    return Offer(Leftovers(upload, drafts, is_saved))


def as_reported(items: list[Item]) -> dict[str, Any]:
    """No key of a record is stored: a restore gives it another."""
    return {
        "status": "open" if items else "settled",
        "counts": count_by_kind(items),
        "records": [each.as_json() for each in items[:MOST_LISTED]],
    }


def _may_leave_any(earlier: list[Earlier], drafts: list[Draft]) -> bool:
    """A version that only adds rows or corrects values is spared the reading of every other sheet."""
    if any(found.dropped or found.mended for each in earlier for found in each.replaced.values()):
        return True
    olds = (old for draft in drafts for before in draft.before.values() for old in before.values())
    return any(isinstance(old, Model) for old in olds) or any(is_open(each.upload) for each in earlier)
