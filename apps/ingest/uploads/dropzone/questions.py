"""What a refused file needs to be told, and reading it again once it has been."""

from typing import Any

from django.core.files import File

from apps.ingest.models import Upload
from apps.ingest.uploads.receiving import receive
from apps.ingest.uploads.stored import open_original
from apps.jobs.models import Job
from apps.studies.access import Visitor

# An error names the option that would put it right.
SIGNS = {
    "clock": "(--clock)",
    "date_order": "(--date-order)",
    "encoding": "(--encoding)",
    "receiver": "--receiver",
    "groups": "--groups",
    "covariates": "--covariates",
    "river": "(--river)",
    "mapping": "them to ours",
}


def errors_of(upload: Upload) -> list[dict[str, Any]]:
    return [each for each in (upload.report or {}).get("problems", []) if each["level"] == "error"]


def asked_by(upload: Upload) -> list[str]:
    """An archive asks nothing: its files do, since one answer could shift the times of the others."""
    if upload.job.status != Job.Status.FAILED or upload.kind == "archive":
        return []
    said = " ".join(each["message"] for each in errors_of(upload))
    return [option for option, sign in SIGNS.items() if sign in said]


def answer(upload: Upload, user: Visitor, **said: str) -> Upload:
    """The same bytes, as a new upload. What was said of them before still holds."""
    options = upload.options | {name: value for name, value in said.items() if value}
    with open_original(upload) as opened:
        file = File(opened, upload.name)
        return receive(upload.study, file, user=user, ask_first=True, **options).upload
