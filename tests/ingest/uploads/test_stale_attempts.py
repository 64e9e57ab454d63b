"""A worker that wakes after its job was given to another writes nothing."""

import pytest
from django.core.files.base import ContentFile
from django.db.models import F

from apps.ingest.uploads.receiving import receive
from apps.jobs.models import Job
from apps.jobs.running import run_job
from tests.faults.rig import zipped

MOVED = b"station,line\nS,B\n"


@pytest.mark.parametrize(
    "content", [b"from,to\nA,A\n", MOVED, zipped({"a.csv": MOVED})], ids=["refused", "held", "zip"]
)
def test_it_leaves_no_report_no_cancel_and_no_file_of_an_archive(study, load, content):
    load("station,line\nS,A\n")
    name = "file.zip" if content.startswith(b"PK") else "file.csv"
    upload, _ = receive(study, ContentFile(content, name), queue=False, ask_first=True)

    def take_away(share, stage):
        Job.objects.filter(pk=upload.job_id, attempt=1).update(attempt=F("attempt") + 1)

    job = run_job(upload.job_id, take_away)
    upload.refresh_from_db()
    assert (job.status, job.cancel_requested, upload.report, study.uploads.count()) == (
        "running",
        False,
        None,
        2,
    )
