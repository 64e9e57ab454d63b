"""Move the uploads that 0.2.0 named inside comments and sentences into columns."""

import re
from typing import Any

from django.db.models import BigIntegerField, QuerySet, Value
from django.db.models.functions import Cast, StrIndex, Substr

from apps.ingest.uploads.report import items_of

_CAUSES = {"upload ": "upload", "undo of upload ": "undo"}  # by how a comment began
_KEY = "[0-9]{1,18}"
_IN_SENTENCE = re.compile(rf" \(upload ({_KEY})\)")
LOADED_BEFORE = "The same file was loaded before as "  # the one problem that named an upload


def fill_causes(versions: QuerySet) -> None:
    """Two statements for a table of history, however long. Its comments stay as they were written."""
    comment = "history_change_reason"
    for start, cause in _CAUSES.items():
        digits = Substr(comment, len(start) + 1, StrIndex(comment, Value(":")) - len(start) - 1)
        versions.filter(**{f"{comment}__regex": f"^{start}{_KEY}: "}).update(
            history_cause=cause, history_upload=Cast(digits, BigIntegerField())
        )


def cause_in(comment: str | None) -> dict[str, Any]:
    """The same for one archived version, whose comment loses the number: it means nothing on this site."""
    for start, cause in _CAUSES.items():
        if found := re.fullmatch(f"{start}({_KEY}): (.*)", comment or "", re.DOTALL):
            return {
                "history_cause": cause,
                "history_upload": int(found[1]),
                "history_change_reason": found[2],
            }
    return {}


def without_uploads(sentence: str) -> tuple[str, int | None]:
    """The sentence, and the first upload that it numbered."""
    found = _IN_SENTENCE.search(sentence)
    return _IN_SENTENCE.sub("", sentence), int(found[1]) if found else None


def key_mentions(report: dict[str, Any] | None) -> None:
    """Change the report of an upload or an undo in place."""
    for problem in items_of(report, "problems"):
        if isinstance(message := problem.get("message"), str) and LOADED_BEFORE in message:
            problem["message"], problem["upload"] = without_uploads(message)
    for kept in items_of(report, "kept"):
        if isinstance(reason := kept.get("reason"), str) and _IN_SENTENCE.search(reason):
            kept["reason"], kept["upload"] = without_uploads(reason)
