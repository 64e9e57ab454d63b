"""Whatever is reused must be just what would be worked out from nothing."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import pytest
from django.core.cache import caches
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from apps.ingest.clocks.setting import correct_clock, remove_correction
from apps.ingest.models import Download
from apps.ingest.undo.running import ask_to_undo
from apps.ingest.uploads.loading import load_paths
from apps.jobs.running import run_job
from apps.tracks.models import Screening
from apps.tracks.passages import histories, visit_cache
from apps.tracks.passages.detections import TagReader
from apps.tracks.passages.histories import fish_track, study_snapshot, study_tracks
from apps.tracks.passages.screened import Recent, recent
from apps.tracks.rules.screening.screen import Screen
from tests.tracks.fieldwork import day
from tests.tracks.records import decide, download, lay_out, release

FISH = range(1, 8)


@pytest.fixture
def river(study):
    lay_out(study)
    for number in FISH:
        release(study, f"f{number}", f"A69-1303-{number}|A69-1303-1{number}")
    return study


def from_nothing(study, *arguments):
    with (
        patch.object(histories, "recent", Recent()),
        patch.object(visit_cache, "load", return_value=None),
        patch.object(visit_cache, "save"),
    ):
        return study_snapshot(study, *arguments)


class Changes:
    """Each public method is something that a user does."""

    def __init__(self, study, folder, seed):
        self.study, self.folder, self.random, self.rows = study, folder, random.Random(seed), []

    def any(self, records):
        return self.random.choice([*records.order_by("pk")] or [None])

    def edit(self, record, **values):
        vars(record).update(values)
        with suppress(ValidationError):
            record.validate_and_save()

    def load(self):
        pick, receiver = self.random.choice, self.random.choice("ABCX")
        codes = [f"A69-1303-{n}" for n in [*FISH, 11, 12, 99]] + ["A69-1601-7"]
        days = [pick([-1, 0, 1, 1, 2, 3]) + pick(range(90)) / 1440 for _ in range(pick([2, 25]))]
        rows = [f"{day(when):%FT%TZ},r{receiver},{pick(codes)}" for when in days]
        self.rows = [*rows, *self.rows[:3]]  # downloads overlap
        path = self.folder / f"{self.random.random()}.csv"
        path.write_text("\n".join(["time,receiver,tag", *self.rows]))
        assert load_paths(self.study, [path])[0].succeeded

    def undo(self):
        if upload := self.any(self.study.uploads.filter(undone=None)):
            run_job(ask_to_undo(upload, None, queue=False).job_id)

    def correct_a_clock(self):
        if chosen := self.any(Download.objects.all()):
            if hasattr(chosen, "correction"):
                remove_correction(chosen, None)
            else:
                correct_clock(chosen, None, seconds_ahead=self.random.choice([-600, 3600]))

    def move_a_receiver(self):
        self.edit(self.any(self.study.deployments), start=day(self.random.choice([-10, 1.03, 2.5])))

    def move_a_station(self):
        line = self.any(self.study.places.filter(is_line=True))
        self.edit(self.any(self.study.stations), line_id=self.random.choice([line.pk, line.pk, None]))

    def rename_a_line(self):
        self.edit(self.any(self.study.places.filter(is_line=True)), name=f"L{self.random.randrange(99)}")

    def measure_a_reach(self):
        self.edit(self.any(self.study.reaches), km=self.random.choice([None, 1, 500]))

    def change_the_release(self):
        self.edit(self.any(self.study.release_groups), release_time=day(self.random.choice([-2, 0, 0.02])))

    def recover_a_fish(self):
        self.edit(self.any(self.study.fish), recovered_time=day(self.random.choice([None, 1.5])))

    def change_a_tags_life(self):
        self.edit(self.any(self.study.tags), life_days=self.random.choice([1, 2, 100]))

    def change_a_code(self):
        self.edit(self.any(self.study.tag_codes), number=self.random.choice(["99", "98", "1", "11"]))

    def mark_a_code(self):
        code = self.any(self.study.tag_codes.filter(number__in=["11", "12"]))
        if code:
            self.edit(code, is_predation=not code.is_predation)

    def swap_two_names(self):
        one, other = self.random.sample([*self.study.fish.order_by("pk")], 2)
        for fish, name in [(one, "for now"), (other, one.fish_id), (one, other.fish_id)]:
            self.edit(fish, fish_id=name)

    def choose_a_rule(self):
        rule, gap = self.random.choice(["default", "seymour", "min_lag"]), self.random.choice([5, 30])
        self.edit(Screening.of(self.study), rule=rule, visit_gap_minutes=gap)

    def decide(self):
        fish_id, line = (
            self.any(self.study.fish).fish_id,
            self.any(self.study.places.filter(is_line=True)).name,
        )
        said = [("reject", line, 1, 2), ("accept", line, 0, 3), ("eaten", None, 1.5), ("exclude",)]
        decide(self.study, fish_id, *self.random.choice(said))

    def take_back_a_decision(self):
        if decision := self.any(self.study.decisions):
            decision.validate_and_delete()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_after_any_changes_the_cached_answer_is_the_one_from_nothing(river, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(visit_cache, "BATCH_DETECTIONS", [10, 1000][seed % 2])
    changes = Changes(river, tmp_path, seed)
    names = [name for name in vars(Changes) if name[0] != "_" and name not in ("any", "edit")]
    names += ["load", "load", "load", "undo", "correct_a_clock", "decide"]
    for name in ["load"] * 3 + changes.random.sample(names, len(names)):
        getattr(changes, name)()
        if changes.random.random() < 0.2:
            recent.clear()  # as in another process, which has only the file
        if changes.random.random() < 0.85:
            assert study_snapshot(river) == from_nothing(river), name


@pytest.fixture
def heard(river):
    download(river, "rA", *((f"A69-1303-{number}", 1) for number in FISH))
    download(river, "rB", ("A69-1303-1", 2))
    study_snapshot(river)
    return river


def work_for(study):
    """The codes whose detections are read, and the fish that are screened."""
    with (
        patch.object(TagReader, "read", autospec=True, side_effect=TagReader.read) as read,
        patch.object(Screen, "track", autospec=True, side_effect=Screen.track) as track,
    ):
        snapshot = study_snapshot(study)
    assert snapshot == from_nothing(study)
    codes = study.heard_codes.filter(pk__in=[code for call in read.call_args_list for code in call.args[1]])
    return sorted(each.number for each in codes), sorted(
        call.args[1].fish_id for call in track.call_args_list
    )


def test_a_new_download_rebuilds_only_the_fish_that_it_touches(heard):
    download(heard, "rA", ("A69-1303-2", 3), ("A69-1303-5", 3), ("A69-1303-99", 3))
    assert work_for(heard) == (["2", "5"], ["f2", "f5"])


def test_another_process_reads_only_those_fishs_detections(heard):
    download(heard, "rA", ("A69-1303-2", 3))
    recent.clear()
    assert work_for(heard)[0] == ["2"]


def test_a_decision_screens_one_fish_and_reads_no_detection(heard):
    earlier = study_snapshot(heard)
    decide(heard, "f3", "reject", "A", 1)
    assert work_for(heard) == ([], ["f3"])
    assert (fish_track(heard, "f3")[1].heard, len(earlier.tracks["f3"].accepted)) == ((), 1)


def test_with_no_change_nothing_is_worked_out_and_nothing_is_ever_written(heard):
    assert work_for(heard) == ([], [])
    download(heard, "rC", ("A69-1303-2", 3))
    with CaptureQueriesContext(connection) as queries:
        study_tracks(heard)
    assert not [each for each in queries if each["sql"].split()[0] not in ("SELECT", "DECLARE")]


def test_a_restored_database_that_reaches_the_same_revision_is_not_taken_for_the_old_one(heard):
    revisions = set()
    for when in (3, 4):
        with transaction.atomic():
            download(heard, "rC", ("A69-1303-2", when))
            snapshot = study_snapshot(heard)
            transaction.set_rollback(True)
        revisions.add(snapshot.revision)
        assert snapshot.histories.fish[1].arrivals["C"] == day(when)
    assert len(revisions) == 1


def test_seymours_rule_judges_a_fish_again_when_others_arrive(heard):
    Screening(study=heard, rule="seymour").validate_and_save()
    assert fish_track(heard, "f7")[0].held
    download(heard, "rA", *((f"A69-1303-{number}", 1.01) for number in range(1, 6)))
    assert fish_track(heard, "f7")[1].heard == ("A",)


def test_a_damaged_or_unwritable_cache_changes_no_answer(heard, settings, tmp_path):
    expected = study_snapshot(heard)
    (file,) = Path(caches["visits"]._dir).iterdir()
    whole = file.read_bytes()
    for damaged in (b"", b"words", whole[:-9], whole[:-20] + bytes(10) + whole[-10:]):
        file.write_bytes(damaged)
        recent.clear()
        assert study_snapshot(heard) == expected
    (tmp_path / "file").touch()
    elsewhere = settings.CACHES["visits"] | {"LOCATION": tmp_path / "file" / "cache"}
    settings.CACHES = settings.CACHES | {"visits": elsewhere}
    recent.clear()
    assert study_snapshot(heard) == expected


@pytest.mark.django_db(transaction=True)
def test_readers_among_writers_never_see_a_half_made_answer(heard):
    def read(_):
        try:
            snapshot = study_snapshot(heard)
            return snapshot.counts.detections, sum(len(each.visits) for each in snapshot.tracks.values())
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as threads:
        seen = threads.map(read, range(16))
        for when in range(3, 7):
            with transaction.atomic():
                download(heard, "rC", ("A69-1303-2", when))
        assert all(detections == visits for detections, visits in seen)
    assert study_snapshot(heard) == from_nothing(heard)


def test_a_lone_hit_is_judged_again_when_other_fish_arrive_and_no_other_track_is(river):
    others = range(20, 50)
    for number in others:
        release(river, f"f{number}", f"A69-1303-{number}")
    download(river, "rA", *((f"A69-1303-{n}", 1 + n / 100 + more) for n in others for more in (0, 0.001)))
    download(river, "rA", ("A69-1303-1", 50), ("A69-1303-2", 1.3))
    assert [len(fish_track(river, each)[0].held) for each in ("f1", "f2")] == [1, 0]
    download(river, "rA", *((f"A69-1303-{n}", 45 + n + more) for n in range(3, 8) for more in (0, 0.001)))
    assert work_for(river)[1] == ["f1", "f3", "f4", "f5", "f6", "f7"]
    assert not fish_track(river, "f1")[0].held
