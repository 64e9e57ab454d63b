"""What a page shows of a file that waits for a person."""

from typing import Any

from django.template import TemplateDoesNotExist
from django.template.loader import get_template

from apps.ingest.models import Upload
from apps.ingest.records.questions import Question
from smoltweb.common.text import counted


def questions_of(upload: Upload) -> list[dict[str, Any]]:
    """A file that 0.2.0 held has only its changes."""
    report: dict[str, Any] = upload.report or {}
    changes = counted(len(report.get("changes", [])), "stored value")
    return report.get("questions") or [Question("changes", f"This file would change {changes}.").as_json()]


def is_edit(change: dict[str, Any]) -> bool:
    """Whether it would overwrite what a person did. Who that was is not always known."""
    return bool(change.get("edited_by") or change.get("edited_at"))


def held_context(upload: Upload) -> dict[str, Any]:
    """One real choice is made by its buttons. Several are marked first, and sent by one button."""
    questions: list[dict[str, Any]] = [
        each | {"template": _template_of(each["code"])} for each in questions_of(upload)
    ]
    open_ones = [each for each in questions if len(each["choices"]) > 1]
    only = open_ones if open_ones else questions
    return {
        "report": upload.report,
        "questions": questions,
        "has_choices": bool(open_ones),
        "by_buttons": only[0] if len(only) == 1 else None,
    }


def _template_of(code: str) -> str | None:
    name = f"ingest/questions/{code}.html"
    try:
        get_template(name)
    except TemplateDoesNotExist:
        return None
    return name
