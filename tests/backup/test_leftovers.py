import os
import signal
import subprocess
import sys
import tempfile

import pytest
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.utils import timezone

from apps.backup.leftovers import tidy
from apps.jobs.models import Job
from apps.reports.archive.models import Export
from apps.survival.fits.posteriors import discard_posterior, store_posterior
from apps.survival.models import Fit
from smoltweb.storage.scratch import scratch_folder

KILLED = """
import os, signal
from smoltweb.storage.scratch import scratch_folder
with scratch_folder("fit"):
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture(autouse=True)
def stored(settings, tmp_path, monkeypatch, db):
    settings.MEDIA_ROOT = folder = tmp_path / "files"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return lambda: {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def attempts(study, tmp_path):
    """One fit as each of two attempts holds it, with its draws stored and its row not yet saved."""
    job = Job.objects.create(kind="fit", status="running", attempt=2)
    key = Fit.objects.create(study=study, job=job, spec={}, data={}, revision=0).pk
    (tmp_path / "draws").write_bytes(b"draws")
    fits = [Fit.objects.get(pk=key) for _ in range(2)]
    for job.attempt, fit in enumerate(fits, 1):
        store_posterior(fit, job, tmp_path / "draws")
    return fits


def test_an_attempt_discards_its_own_draws_only_if_no_row_names_them(attempts, stored):
    lost, won = attempts
    won.save(update_fields=["posterior"])
    discard_posterior(lost)
    discard_posterior(won)  # as when the answer to its commit was lost
    assert stored() == {won.posterior.name}


def test_the_draws_of_a_killed_attempt_go_once_the_job_has_ended(attempts, stored):
    tidy()
    assert len(stored()) == 2
    won = attempts[1]
    won.save(update_fields=["posterior"])
    of_another_database = default_storage.save(f"fits/{won.pk}/posterior.nc", ContentFile(b"draws"))
    Job.objects.update(status="succeeded", finished=timezone.now())
    tidy()
    assert stored() == {won.posterior.name, of_another_database}


def test_old_drafts_and_unnamed_archives_go_and_uploads_never(study, stored):
    Export.objects.create(study=study, job=Job.objects.create(kind="export"), file="archives/named.zip")
    old, new = {"archives/named.zip", "uploads/1/unnamed"}, {"archives/new.zip", "uploads/1/.new.part"}
    for name in [*old, *new, "archives/unnamed.zip", "uploads/1/.old.part"]:
        default_storage.save(name, ContentFile(b"bytes"))
        if name not in new:
            os.utime(default_storage.path(name), (0, 0))
    tidy()
    assert stored() == old | new


def test_only_the_temporary_folder_of_a_dead_process_goes(tmp_path):
    killed = subprocess.run([sys.executable, "-c", KILLED], env={**os.environ, "TMPDIR": str(tmp_path)})
    assert (killed.returncode, len(list(tmp_path.glob("smoltweb-*")))) == (-signal.SIGKILL, 1)
    (users_own := tmp_path / "smoltweb-notes").mkdir()
    with scratch_folder("fit") as in_use:
        tidy()
        assert set(tmp_path.glob("smoltweb-*")) == {in_use, users_own}
