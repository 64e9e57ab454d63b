import pytest
from django.core.files.base import ContentFile

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from tests.ingest.samples import STUDY


@pytest.fixture
def load(study):
    """Upload a text and run its job. It must succeed, unless `refused`."""

    def run(text, name="file.csv", into=study, refused=False, **options):
        data = text if isinstance(text, bytes) else text.encode()
        upload, _ = receive(into, ContentFile(data, name), queue=False, **options)
        run_job(upload.job_id)
        upload.refresh_from_db()
        assert upload.job.status == ("failed" if refused else "succeeded"), upload.job.error
        assert upload.report
        into.refresh_from_db()
        return upload

    return run


@pytest.fixture
def loaded(load):
    return {name: load(text, f"{name}.csv") for name, text in STUDY.items()}
