"""Load files and folders in the foreground, with no worker."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from django.core.files import File

from apps.accounts.models import User
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem
from apps.ingest.mappings.saved import frozen_mapping
from apps.ingest.models import Upload
from apps.ingest.uploads.folders import find_files
from apps.ingest.uploads.receiving import folder_key, receive
from apps.ingest.uploads.repeats import report_again
from apps.ingest.uploads.report import Report, describe, lacks_date_order, report_of
from apps.jobs.foreground import finish
from apps.jobs.models import Job
from apps.jobs.running import Watcher
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


@dataclass(frozen=True)
class Loaded:
    path: Path
    status: str
    report: Report
    upload: Upload | None = None  # none where the file could not be opened
    already_loaded: bool = False

    @property
    def succeeded(self) -> bool:
        return self.status == Job.Status.SUCCEEDED

    @property
    def is_held(self) -> bool:
        return bool(self.upload and self.upload.is_held)


def load_paths(
    study: Study,
    paths: Iterable[Path | str],
    *,
    user: User | None = None,
    watcher: Watcher | None = None,
    **options: Any,
) -> list[Loaded]:
    """Load each file, going on past one that is refused: check `succeeded` of each."""
    if isinstance(mapping := options.get("mapping"), str):
        mapping = frozen_mapping(study, mapping) if mapping else None
    files = find_files(paths, Options(encoding=options.get("encoding", ""), mapping=mapping), study).files
    sending = uuid4().hex

    def load(done: int, path: Path) -> Loaded:
        def watch(share: float, stage: str) -> None:
            if watcher:
                watcher((done + share) / len(files), f"{path.name}: {stage}")

        try:
            with path.open("rb") as opened:
                file = File(opened, path.name)
                upload, _ = receive(
                    study, file, user=user, queue=False, folder=folder_key(sending, path), **options
                )
        except (OSError, Refusal) as error:
            return Loaded(path, Job.Status.FAILED, describe(None, [Problem(str(error))]))
        already_loaded = upload.job.status == Job.Status.SUCCEEDED
        finish(upload.job, watch)
        upload.refresh_from_db()
        report = report_again(upload) if already_loaded else report_of(upload)
        return Loaded(path, upload.job.status, report, upload, already_loaded)

    loaded = [load(done, path) for done, path in enumerate(files)]
    return [
        load(len(files) - 1, each.path) if each is not loaded[-1] and lacks_date_order(each.report) else each
        for each in loaded
    ]
