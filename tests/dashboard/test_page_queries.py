"""A page asks the database as often for a larger study as for a small one."""

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.tracks.records import decide, deploy, download, lay_out, release

STUDY = ["", "health/", "uploads/", "migration/", "predation/", "fits/", "fits/new/"]
REVIEW = ["", "visits/?status=accepted", "decisions/"]
RECORDS = ["fish", "tag", "releasegroup", "deployment", "receiver", "station"]
PAGES = [
    *(f"/studies/bush/{page}" for page in STUDY),
    *(f"/studies/bush/review/{page}" for page in REVIEW),
    *(f"/admin/studies/{kind}/{page}" for kind in RECORDS for page in ("", "history/")),
    "/admin/ingest/upload/",
    "/admin/ingest/detection/",
]


def add_fish(study, numbers):
    """Each has its own group, receiver and download, an edit, a decision, and a visit held for review."""
    for number in numbers:
        code = f"A69-1303-{number}"
        fish = release(study, f"f{number}", code, released=number / 100)
        fish.fork_length_mm = 130 + number
        fish.validate_and_save()
        deploy(study, f"r{number}", "A station")
        download(study, f"r{number}", (code, 1), (code, 1 + number / 1000), (code, 199))
        decide(study, fish.fish_id, "accept", "A", 1)


def queries_of(client, address):
    assert client.get(address).status_code == 200, address
    with CaptureQueriesContext(connection) as queries:
        client.get(address)
    return len(queries)


@pytest.mark.slow
def test_the_queries_of_the_main_pages_do_not_grow_with_the_rows(study, browser_as):
    lay_out(study)
    client, counts = browser_as("manager"), []
    for numbers in (range(1, 5), range(5, 13)):
        add_fish(study, numbers)
        pages = [*PAGES, f"/studies/bush/fish/{study.fish.get(fish_id='f1').pk}/"]
        counts.append({address: queries_of(client, address) for address in pages})
    assert counts[1] == counts[0]
