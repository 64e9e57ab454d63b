import pytest
from django.core.files.base import ContentFile

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from tests.ingest.undo.conftest import undo  # noqa: F401


@pytest.fixture
def held(study):
    def run(text, name, **options):
        upload, _ = receive(study, ContentFile(text.encode(), name), queue=False, **options)
        run_job(upload.job_id)
        upload.refresh_from_db()
        assert upload.is_held, upload.job.error
        return upload

    return run
