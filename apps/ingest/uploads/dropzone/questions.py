"""What a refused file needs to be told, and reading it again once it has been."""

from typing import Any

from django.core.files import File

from apps.ingest.models import Upload
from apps.ingest.uploads.receiving import receive
from apps.ingest.uploads.stored import open_original
from apps.jobs.models import Job
from apps.studies.access import Visitor


def errors_of(upload: Upload) -> list[dict[str, Any]]:
    return [each for each in (upload.report or {}).get("problems", []) if each["level"] == "error"]


def asked_by(upload: Upload) -> list[str]:
    """An archive asks nothing: its files do, since one answer could shift the times of the others."""
    if upload.job.status != Job.Status.FAILED or upload.kind == "archive":
        return []
    return sorted({option for each in errors_of(upload) for option in each.get("options", [])})


def answer(upload: Upload, user: Visitor, **said: str) -> Upload:
    """The same bytes, as a new upload. What was said of them before still holds."""
    options = upload.options | {name: value for name, value in said.items() if value}
    with open_original(upload) as opened:
        file = File(opened, upload.name)
        return receive(upload.study, file, user=user, ask_first=True, folder=upload.folder, **options).upload
