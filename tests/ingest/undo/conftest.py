import pytest

from apps.ingest.undo.running import ask_to_undo
from apps.jobs.running import run_job


@pytest.fixture
def undo():
    """Run an upload's undo. It gives the report or, if it must be `refused`, the message."""

    def run(upload, refused=False, user=None):
        asked = ask_to_undo(upload, user, queue=False)
        job = run_job(asked.job_id)
        assert job.status == ("failed" if refused else "succeeded"), job.error
        for each in (asked, upload, upload.study):
            each.refresh_from_db()
        assert bool(upload.undone) != refused
        return asked.error if refused else asked.report

    return run
