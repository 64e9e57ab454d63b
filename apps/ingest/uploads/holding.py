"""When a file waits for a person: it would overwrite their work, or its meaning is not clear."""

from typing import Any

from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import PERMISSIONS, Question
from apps.ingest.uploads.report import Report, items_of
from smoltweb.common.text import counted

MOVED_ON = "The study has changed since this file was last shown, so it would now change other values too."
ANSWERED = "With that answer, the file would change values that were not shown before."


def held_report(upload: Upload, drafts: list[Draft], report: Report) -> Report | None:
    """The report with its open `questions`, or None if the file may be saved.

    The stored report is what a person last saw, and an answer on its page is good for those changes only.
    """
    if upload.overwrite:
        return None
    asked = list({each.code: each for draft in drafts for each in draft.questions}.values())
    has_sheets = any(isinstance(draft.reading.content, Sheet) for draft in drafts)
    corrections = _corrections(report) if has_sheets else []
    changes = Question("changes", f"This file would change {counted(len(corrections), 'stored value')}.")
    unanswered = [each for each in asked if not _is_answered(upload, each)]
    if not upload.report:
        # Another year's layout only makes room for its own lines, and asks for itself where it is in doubt.
        if upload.ask_first and corrections and not unanswered and not report.get("another_layout"):
            unanswered = [changes]
        return _asking(report, unanswered) if unanswered else None
    if _keys(corrections) - _keys(items_of(upload.report, "changes")):
        unanswered += [each for each in asked if each.code in PERMISSIONS and each not in unanswered]
        unanswered = unanswered or [changes]
    chose = any(upload.answers.get(each.code, each.choices[0].key) != each.choices[0].key for each in asked)
    return (
        _asking(report, unanswered) | {"asked_again": ANSWERED if chose else MOVED_ON} if unanswered else None
    )


def why_held(upload: Upload) -> str:
    """For a script, which has no page to look at."""
    questions = items_of(upload.report, "questions")
    said = " ".join(each["message"] for each in questions) or "This file would change stored values."
    return f"{said} Nothing from it is saved until somebody agrees on its page."


def _asking(report: Report, questions: list[Question]) -> Report:
    return report | {"questions": [each.as_json() for each in questions]}


def _is_answered(upload: Upload, question: Question) -> bool:
    return any(choice.key == upload.answers.get(question.code) for choice in question.choices)


def _corrections(report: Report) -> list[dict[str, Any]]:
    """A record that a file only mentions is made with a name alone: to fill that in corrects nothing."""
    return [
        change
        for change in report.get("changes", [])
        if change["old"] not in (None, "")
        or change["record"].startswith(("fish ", "deployment "))
        or "edited_at" in change
    ]


def _keys(changes: list[dict[str, Any]]) -> set[str]:
    return {repr([change.get(key) for key in ("record", "field", "old", "new")]) for change in changes}
