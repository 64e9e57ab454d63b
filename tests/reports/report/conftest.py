import html
import re

import pytest

from apps.jobs.models import Job
from apps.survival.engine.design.data import FitData
from apps.survival.engine.fitting import fit as run_engine
from apps.survival.fits.creating import create_fit
from tests.survival.conftest import decide, false_hit, stocked  # noqa: F401

ML = {"method": "ml"}


@pytest.fixture
def finished(study):
    """A real fit, made in this process, which saves starting one for each."""

    def fit(spec=ML, name="", histories=None):
        made = create_fit(study, spec, name=name, histories=histories)
        outcome = run_engine(FitData.from_json(made.data), spec)
        made.result, made.drawings = outcome.result, outcome.drawings
        made.converged = outcome.result["diagnostics"]["converged"]
        made.save()
        Job.objects.filter(pk=made.job_id).update(status=Job.Status.SUCCEEDED)
        return study.fits.get(pk=made.pk)

    return fit


def words(report, part="main"):
    """The text of the header, of the main part, or of the section with this id."""
    tag, start = (part, part) if part in ("header", "main") else ("section", f'section id="{part}"')
    inside = re.search(f"<{start}>(.*?)</{tag}>", report, re.DOTALL)[1]
    text = re.sub(r"<script.*?</script>|<[^>]*>", " ", inside, flags=re.DOTALL)
    return " ".join(html.unescape(text).split())
