"""Fills a site that is to be kept. It runs in `smoltweb shell`, under the release that is kept."""

from apps.accounts.models import User
from apps.jobs.models import Job
from apps.jobs.queueing import cancel
from apps.jobs.running import run_job
from apps.survival.fits.creating import create_fit
from tests.reports.archive.sample import make_sample

study = make_sample({"chains": 2, "draws": 50})
Job.objects.filter(status="running").update(status="queued")
for fit in study.fits.filter(job__status="queued").exclude(name="Uploaded"):
    cancel(fit.job)
ml = create_fit(study, {"method": "ml"}, User.objects.get(username="ana"), "By maximum likelihood")
assert run_job(ml.job_id).status == "succeeded"
Job.objects.exclude(worker="").update(worker="host:1")
