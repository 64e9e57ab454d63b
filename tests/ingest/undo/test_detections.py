import io
import random
from unittest.mock import patch

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from apps.ingest.detections.matching import Matcher
from apps.ingest.formats.exports.cells import floats
from apps.ingest.models import Detection
from apps.ingest.models.downloads import ClockCorrection
from apps.ingest.models.events import ReceiverEvent, ReceiverLog
from apps.ingest.undo.running import ask_to_undo
from apps.jobs.queueing import cancel
from apps.jobs.running import run_job
from apps.studies.models import Study
from tests.ingest.formats.exports.samples import FATHOM, TEKNOLOGIC, VUE_EVENTS
from tests.ingest.packing import archive, workbook
from tests.ingest.samples import STUDY, VUE_HEADER
from tests.ingest.undo.contents import contents


def vue(*pings):
    """Each ping is (day, receiver, code), and perhaps a sensor value."""
    return VUE_HEADER + "".join(
        f"2020-05-{day:02} 01:02:03,VR2W-{receiver},A69-{code},,,{''.join(map(str, sensor))}\n"
        for day, receiver, code, *sensor in pings
    )


FIRST = vue((2, 101, "1303-1"), (3, 101, "1303-1"), (3, 101, "1601-2"))
SECOND = vue((3, 101, "1303-1"), (4, 101, "1303-2"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_loads_and_undos_leaves_what_the_live_files_alone_would(study, load, undo, seed):
    chance, live = random.Random(seed), []
    for step in range(10):
        if live and chance.random() < 0.4:
            undo(live.pop(chance.randrange(len(live)))[0])
            continue
        pings = [
            (chance.randint(1, 4), chance.randint(1, 2), f"1303-{chance.randint(1, 3)}", step)
            for _ in range(chance.randint(1, 12))
        ]
        live.append((load(vue(*pings), f"{step}.csv"), vue(*pings)))
    undo(live.pop(0)[0])
    fresh = Study.objects.create(slug="fresh", name="Fresh")
    for upload, text in live:
        load(text, upload.name, into=fresh)
    assert contents(study) == contents(fresh)


def test_it_counts_what_goes_and_stays_and_spares_other_studies(study, load, undo):
    other = Study.objects.create(slug="another", name="Another")
    load(FIRST, into=other)
    first, second, before, revision = load(FIRST), load(SECOND), contents(other), study.revision
    report = undo(first)
    assert (report["detections_removed"], report["detections_kept"]) == (2, 1)
    assert second.detections.count() == 2
    assert contents(other) == before
    assert first.study.revision > revision


def test_a_code_that_is_no_longer_heard_stops_making_a_number_ambiguous(study, load, undo):
    load(STUDY["fish"])
    first, _ = load(FIRST), load(SECOND)
    assert Matcher(study).codes.ambiguities
    undo(first)
    assert not Matcher(study).codes.ambiguities


def test_the_file_stays_and_can_be_loaded_again(study, load, undo):
    first, before = load(FIRST), contents(study)
    undo(first)
    assert not any(contents(study).values())
    assert first.file.read().decode() == FIRST
    assert load(FIRST).pk != first.pk
    assert contents(study) == before


@pytest.mark.parametrize(("damage", "words"), [("delete", "is missing"), ("edit", "has been changed")])
def test_it_changes_nothing_if_an_overlapping_file_cannot_be_read_as_before(study, load, undo, damage, words):
    first, second = (
        load(FIRST),
        load(SECOND + f"2020-05-04 02:00:00,VR2W-101,A69-1303-{len(damage)}\n", "second.csv"),
    )
    second.file.storage.delete(second.file.name)
    if damage == "edit":
        second.file.storage.save(second.file.name, io.BytesIO(SECOND.encode()))
    before, revision = contents(study), study.revision
    message = undo(first, refused=True)
    assert words in message and f"second.csv is upload {second.pk}." in message
    assert (contents(study), first.study.revision) == (before, revision)
    undo(second)
    undo(first)
    assert not Detection.objects.exists()


def test_a_receiver_that_was_renamed_keeps_what_the_other_file_holds(study, load, undo):
    first, second = load(FIRST), load(SECOND)
    study.receivers.update(serial="999")
    undo(first)
    assert list(second.detections.values_list("receiver__serial", flat=True)) == ["999", "999"]


def test_it_refuses_if_the_other_file_now_gives_other_times(load, undo):
    first, second = load(FIRST), load(SECOND)
    second.downloads.update(first="2020-05-03 00:00Z")
    assert "no longer reads as it did for receiver 101" in undo(first, refused=True)


def test_a_file_of_another_time_or_receiver_is_not_read(load, undo):
    first = load(FIRST)
    for other in load(vue((9, 101, "1303-1"))), load(vue((3, 102, "1303-1"))):
        other.file.storage.delete(other.file.name)
    assert undo(first)["detections_removed"] == 3


def test_detections_are_deleted_by_the_index_and_never_fetched(load, undo):
    first = load(FIRST)
    with CaptureQueriesContext(connection) as queries:
        undo(first)
    table = Detection._meta.db_table
    statements = [each["sql"] for each in queries if f'FROM "{table}"' in each["sql"]]
    assert statements and all('"code_id"' in sql.partition("WHERE")[2] for sql in statements)
    assert not any(sql.startswith(f'SELECT "{table}"') for sql in statements)


def test_an_undo_that_is_cancelled_halfway_changes_nothing(study, load, undo):
    first, _, before = load(FIRST), load(SECOND), contents(study)
    job = ask_to_undo(first, queue=False).job
    assert run_job(job.pk, lambda share, stage: "Keeping" in stage and cancel(job)).status == "cancelled"
    assert contents(study) == before
    undo(first)


def test_an_archive_is_undone_with_all_its_files(study, load, undo):
    load(SECOND)
    before = contents(study)
    upload = load(
        archive({f"{name}.csv": text for name, text in (STUDY | {"first": FIRST}).items()}), "season.zip"
    )
    undo(upload.members.get(name="reaches.csv"))
    undo(upload)
    assert contents(study) == before
    assert not upload.members.filter(undone=None).exists()


def test_the_loaded_files_of_an_archive_that_failed_can_be_undone(study, load, undo):
    upload = load(archive({"first.csv": FIRST, "reaches.csv": "from,to\nA,A\n"}), "season.zip", refused=True)
    assert Detection.objects.exists()
    undo(upload)
    assert not any(contents(study).values())


def test_a_workbook_of_sheets_and_detections_keeps_what_it_holds_and_then_goes(study, load, undo):
    first = load(STUDY["vue"])
    book, before = load(workbook(**STUDY), "season.xlsx"), contents(study)
    assert undo(first)["detections_kept"] == book.detections.count() == 5
    assert contents(study)["fish"] == before["fish"]
    undo(book)
    assert not any(contents(study).values())


def test_events_and_clock_corrections_go_with_their_upload(study, load, undo):
    events, fathom = load(VUE_EVENTS), load(FATHOM)
    ClockCorrection.objects.create(download=fathom.downloads.first(), checks=[[1, 2]])
    undo(fathom)
    assert set(ReceiverEvent.objects.values_list("upload", flat=True)) == {events.pk}
    undo(events)
    assert not any(model.objects.exists() for model in (ClockCorrection, ReceiverEvent, ReceiverLog))
    assert not any(contents(study).values())


def test_histories_are_only_marked(load, undo):
    upload = load("ch,freq\n101,3\n110,2\n")
    assert upload.kind == "histories"
    assert not any(undo(upload).values())


def test_a_file_that_spells_a_receiver_in_two_ways_keeps_all_that_it_holds(load, undo):
    first = load(vue((3, "0101", "1303-1")))
    second = load(vue((2, 101, "1303-1"), (3, "0101", "1303-1"), (4, 101, "1303-1")))
    assert second.downloads.get().rows == 3
    undo(first)
    assert second.detections.count() == 3


def test_two_receivers_whose_serials_differ_only_in_zeros_stay_apart(study, load, undo):
    pings = [(2, 101, "1303-1"), (3, "0101", "1303-1"), (4, 101, "1303-1")]
    first, second = load(vue(*pings)), load(vue(*pings, (3, 101, "1303-2")))
    undo(first)
    serials = second.detections.values_list("receiver__serial", flat=True)
    assert sorted(serials) == ["0101", "101", "101", "101"]


@pytest.mark.parametrize("was_kept", [False, True])
def test_rows_marked_invalid_are_put_back_only_where_they_were_loaded(study, load, undo, was_kept):
    text = TEKNOLOGIC.removesuffix("1\n") + "0\n"
    # Release 0.2.0 loaded them.
    with patch("apps.ingest.formats.exports.jsats.teknologic.floats", lambda cells: floats(cells) + was_kept):
        first, second = (load(each, f"{n}.SUM", clock="UTC") for n, each in enumerate([text, text + "\n"]))
    assert second.report["left_out"].get("invalid", 0) == 1 - was_kept
    undo(first)
    assert Detection.objects.filter(upload=second).count() == 1 + was_kept
