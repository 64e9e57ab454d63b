import io
import random
import struct
from zipfile import ZIP_BZIP2, ZipFile

import h5py
import pytest
from django.apps import apps

from apps.jobs.running import Stopped
from smoltweb.common.errors import Refusal
from tests.reports.archive.zips import VERSION_1, Unpacked, restored

FISH = "tables/fish.jsonl"


@pytest.fixture
def refuses(db, stored_files):
    def everything():
        return [model._base_manager.count() for model in apps.get_models()], stored_files()

    def check(data, message=None, error=Refusal, **options):
        before = everything()
        with pytest.raises(error, match=message):
            restored(data, **options)
        assert everything() == before

    return check


def posterior(archive):
    return archive.rows("fits")[0]["posterior"]


def pointing_at_another_file(archive):
    with h5py.File(data := io.BytesIO(), "w") as file:
        file.create_dataset("posterior/survival", (4,), "f8", external=[("another.bin", 0, 32)])
    archive.put(posterior(archive), data.getvalue())


def without(name):
    return lambda archive: (
        archive.members.pop(name(archive)),
        archive.manifest["members"].pop(name(archive)),
    )


DAMAGE = {
    "has been changed": lambda a: a.members.update({FISH: a.members[FISH].replace(b"F17", b"F71")}),
    "fish.jsonl is missing": lambda a: a.members.pop(FISH),
    "posterior.nc is missing": without(posterior),
    "manifest does not list": lambda a: a.members.update({"notes.txt": b"more"}),
    "belongs to no upload or fit": lambda a: a.put(f"uploads/{'0' * 64}", b"more"),
    "not a path that an archive may hold": lambda a: a.put("uploads/../../escaped", b"out"),
    "names the file": lambda a: a.change("uploads", file="../secret_key"),
    "as its SHA-256": lambda a: a.change("uploads", sha256="../../secret_key", file=None),
    "not the file that was uploaded": lambda a: a.put(a.rows("uploads")[0]["file"], b"other"),
    "10,000,000 bytes, not to its stated": lambda a: a.members.update({FISH: bytes(10**7)}),
    "100 rows, where the manifest counts 99": lambda a: a.manifest["counts"].update(fish=99),
    "detections.jsonl has .* the manifest counts 5": lambda a: a.manifest["counts"].update(detections=5),
    "version 3, .* Upgrade smoltweb": lambda a: a.manifest.update(version=3),
    'no proper "revision"': lambda a: a.manifest.update(revision="7"),
    "not the archive of a study": lambda a: a.manifest.pop("format"),
    "row 9999 of tags, which is not": lambda a: a.change("fish", tag=9999),
    "row 9999 of people": lambda a: a.change("fish_history", history_user=9999),
    "row 9999 of receivers": lambda a: a.change("detections", receiver=9999),
    "row 9999 of uploads": lambda a: a.change("uploads", report={"parts": [{"upload": 9999}]}),
    "exactly one study": lambda a: a.change("study_history", id=9999),
    "two rows with the id": lambda a: a.put_rows("rivers", a.rows("rivers") * 2),
    "detections.jsonl (holds a detection twice|breaks a rule)": lambda a: a.put_rows(
        "detections", a.rows("detections") * 2
    ),
    "no proper time_us|no detection": lambda a: a.change("detections", time_us="noon"),
    "fish.jsonl breaks a rule": lambda a: a.change("fish", fish_id="F1"),
    r"line 100 of tables/fish.jsonl has \[\] as covariates": lambda a: a.change("fish", covariates=[]),
    "as release_time": lambda a: a.change("release_groups", release_time="2020-05-01T12:00:00"),
    "as name": lambda a: a.change("rivers", name="a\0"),
    "is not JSON": lambda a: a.change("conditions", value=float("nan")),
    "does not have the table's columns": lambda a: a.change("people", is_superuser=True),
    "as rule": lambda a: a.change("screening", rule="mine"),
    "not a time zone": lambda a: a.change("study", timezone="Atlantis"),
    "holds its own draws": pointing_at_another_file,
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_archive_is_refused_and_leaves_nothing(refuses, message):
    DAMAGE[message](archive := Unpacked())
    refuses(archive.packed(), message)


@pytest.mark.parametrize("kept", [0, 1000, -1000, -1])
def test_an_archive_that_was_cut_short_is_refused(refuses, kept):
    refuses(VERSION_1.read_bytes()[:kept], "cut short")


def test_a_member_is_unpacked_no_further_than_its_stated_size(refuses):
    archive = Unpacked()
    stated = len(archive.members[FISH])
    archive.members[FISH] += bytes(10**7)
    data = archive.packed().replace(struct.pack("<I", stated + 10**7), struct.pack("<I", stated))
    assert ZipFile(io.BytesIO(data)).getinfo(FISH).file_size == stated
    refuses(data, "fish.jsonl does not unpack to its stated size")
    refuses(Unpacked().packed(ZIP_BZIP2), "other than deflate")


def test_a_changed_byte_in_any_member_is_refused(refuses):
    seeded = random.Random(1)
    for member in seeded.sample(ZipFile(VERSION_1).infolist(), 10):
        data = bytearray(VERSION_1.read_bytes())
        data[
            member.header_offset
            + 30
            + len(member.filename)
            + 20
            + seeded.randrange(member.compress_size // 2)
        ] ^= 0xFF
        refuses(bytes(data), "damaged")


def test_a_restore_that_is_stopped_among_its_files_leaves_nothing(refuses, stored_files):
    def stop(share, stage):
        if len(stored_files()) > 3:
            raise Stopped

    refuses(None, error=Stopped, progress=stop)


def test_an_archive_that_was_unpacked_and_zipped_again_opens(db):
    archive = Unpacked()
    archive.members |= {"tables/": b"", "uploads/": b"", "fits/": b""}
    assert restored(archive.packed()).fish.count() == 100
