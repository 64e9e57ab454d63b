"""When a file waits for a person: it would overwrite their work, or its meaning is not clear."""

from typing import Any

from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Question
from apps.ingest.uploads.report import Report, items_of
from smoltweb.common.text import counted

MOVED_ON = "The study has changed since this file was last shown, so it would now change more than that."


def held_report(upload: Upload, drafts: list[Draft], report: Report) -> Report | None:
    """The report with its open `questions`, or None if the file may be saved.

    The stored report is what a person last saw, and an answer on its page is good for those changes only.
    """
    if upload.overwrite:
        return None
    asked = list({each.code: each for draft in drafts for each in draft.questions}.values())
    has_sheets = any(isinstance(draft.reading.content, Sheet) for draft in drafts)
    corrections = _corrections(report) if has_sheets else []
    if upload.ask_first and corrections and not asked:
        asked = [Question("changes", f"This file would change {counted(len(corrections), 'stored value')}.")]
    if unanswered := [each for each in asked if not _is_answered(upload, each)]:
        return report | {"questions": [each.as_json() for each in unanswered]}
    if upload.report and _keys(corrections) - _keys(items_of(upload.report, "changes")) and asked:
        return report | {"questions": [each.as_json() for each in asked], "asked_again": MOVED_ON}
    return None


def _is_answered(upload: Upload, question: Question) -> bool:
    return any(choice.key == upload.answers.get(question.code) for choice in question.choices)


def _corrections(report: Report) -> list[dict[str, Any]]:
    """A record that a file only mentions is made with a name alone: to fill that in corrects nothing."""
    return [
        change
        for change in report.get("changes", [])
        if change["old"] not in (None, "") or change["record"].startswith(("fish ", "deployment "))
    ]


def _keys(changes: list[dict[str, Any]]) -> set[str]:
    return {repr([change.get(key) for key in ("record", "field", "old", "new")]) for change in changes}
