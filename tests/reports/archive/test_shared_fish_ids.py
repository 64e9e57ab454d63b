from django.core.files.base import ContentFile

from apps.ingest.uploads.receiving import receive
from apps.jobs.running import run_job
from apps.tracks.review.deciding import decide
from tests.ingest.undo.test_fish_ids import BOTH, Y24, Y25, fish_of
from tests.reports.archive.zips import exported, restored


def test_fish_that_share_an_id_are_restored_with_their_decisions(study, users):
    for text in (Y25, Y24):
        run_job(receive(study, ContentFile(text.encode(), "fish.csv"), queue=False).upload.job_id)
    decide(study, users["analyst"], "exclude", "F1 (2025)", "Bled")
    copy = restored(exported(study), slug="copy")
    assert fish_of(copy) == BOTH
    assert copy.decisions.get().fish.label == "F1 (2025)"
