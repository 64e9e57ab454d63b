"""An undo's preview names records and values, counts histories, and changes nothing."""

import json
from io import StringIO

from django.core.management import call_command

from apps.ingest.models import Detection
from apps.ingest.undo import running
from apps.ingest.undo.running import preview
from apps.tracks.passages.histories import study_histories
from tests.ingest.samples import FISH
from tests.ingest.uploads.test_answering import words

MENDED = FISH.replace("150", "155") + FISH.splitlines()[1].replace("F1", "F3").replace("1303-1", "1303-33")


def command(*given):
    call_command("undo", "bush", *map(str, given), stdout=(out := StringIO()))
    return out.getvalue()


def test_page_command_and_api_name_records_and_values(study, loaded, load, browser_as, api_as):
    upload = load(MENDED)
    page = words(browser_as("crew").get(f"{upload.get_absolute_url()}undo/"))
    assert "Fish (1): F3" in page and "Tags (1): A69-1303-33" in page
    assert "Fish F1Fork length (mm)155150" in page
    assert "the capture history of 1 fish" in page
    printed = command(upload.pk, "--preview")
    assert "  fish: F3\n" in printed and "  fish F1, Fork length (mm): from 155 to 150\n" in printed
    address = f"/api/v1/studies/bush/uploads/{upload.pk}/undo/preview/"
    given = api_as("crew").get(address).json()
    assert given == json.loads(command(upload.pk, "--preview", "--json"))["preview"]
    assert given["changes"] == [{"record": "fish F1", "field": "fork_length_mm", "old": 155, "new": 150}]
    assert (given["removed_records"]["fish"], given["histories_changed"]) == (["F3"], 1)
    assert api_as("viewer").get(address).status_code == 403
    assert study.fish.count() == 3
    assert "from 155 to 150" in command(upload.pk)


def test_a_download_counts_the_fish_that_it_heard_and_stays(study, loaded, monkeypatch):
    upload, before, count = (
        study.uploads.get(kind="detections"),
        study_histories(study),
        Detection.objects.count(),
    )
    revision = upload.study.revision
    assert preview(upload)["histories_changed"] == sum(bool(each.heard) for each in before.fish) > 0
    upload.refresh_from_db()
    assert (Detection.objects.count(), upload.undone, upload.study.revision) == (count, None, revision)
    assert study_histories(study) == before
    monkeypatch.setattr(running, "MOST_ROWS_TRIED", 1)
    assert preview(upload)["histories_changed"] is None
