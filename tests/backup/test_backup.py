"""What `backup`, `restore_backup` and `verify` do about damage. tests/faults restores a real site."""

import io
from pathlib import Path

import pytest
from django.core.files.base import ContentFile
from django.core.management import CommandError, call_command
from filelock import FileLock

from apps.backup import making
from apps.backup.dumps import DUMP_NAMES
from apps.ingest.uploads.receiving import receive
from apps.jobs.models import Job
from apps.studies.models import Study
from apps.survival.models import Fit

pytestmark = pytest.mark.django_db(transaction=True)
SHEET = b"from,to\nTrap,A\n"


def run(*words):
    call_command(*map(str, words), stdout=(out := io.StringIO()))
    return out.getvalue().strip()


@pytest.fixture
def stored(study, settings, tmp_path):
    """The path of the site's one upload."""
    settings.MEDIA_ROOT = tmp_path / "files"
    return Path(receive(study, ContentFile(SHEET, "reaches.csv"), queue=False).upload.file.path)


@pytest.fixture
def backups(tmp_path):
    return tmp_path / "backups"


@pytest.fixture
def backup(stored, backups):
    """Of a site that has since been emptied."""
    folder = Path(run("backup", backups))
    Study.objects.all().delete()
    stored.unlink()
    return folder


def copy_in(folder):
    [path] = Path(folder).glob("files/uploads/*/*")
    return path


def test_each_backup_is_a_new_private_folder_that_shares_unchanged_files(stored, backups):
    first, second = (Path(run("backup", backups)) for _ in range(2))
    assert first < second and first.stat().st_mode & 0o077 == 0
    assert copy_in(first).samefile(copy_in(second)) and not copy_in(first).samefile(stored)


def test_a_damaged_copy_is_not_carried_into_the_next_backup(stored, backups):
    copy_in(run("backup", backups)).write_bytes(SHEET.upper())
    assert copy_in(run("backup", backups)).read_bytes() == SHEET


def test_a_file_that_the_site_has_lost_is_carried_on_from_the_last_backup(stored, backups):
    run("backup", backups)
    stored.unlink()
    assert copy_in(run("backup", backups)).read_bytes() == SHEET


@pytest.mark.parametrize("fault", ["missing", "damaged"])
@pytest.mark.parametrize("command", ["backup", "verify"])
def test_a_lost_or_changed_upload_is_named(stored, backups, fault, command):
    assert run("verify") == "Studies: 1. Files: 1. All whole."
    stored.unlink() if fault == "missing" else stored.write_bytes(SHEET.upper())
    with pytest.raises(CommandError) as refusal:
        call_command(command, *[str(backups)] * (command == "backup"), stdout=(out := io.StringIO()))
    assert f'the upload "reaches.csv" of bush, is {fault}' in out.getvalue() + str(refusal.value)
    assert len(list(backups.glob("*Z/SHA256SUMS"))) == (command == "backup")


def test_draws_that_do_not_open_are_named(stored, study):
    fit = Fit(study=study, job=Job.objects.create(kind="fit"), spec={}, data={}, revision=0)
    fit.posterior.save("fits/1/posterior.nc", ContentFile(b"\x89HDF\r\n\x1a\n cut short"))
    with pytest.raises(CommandError):
        call_command("verify", stdout=(out := io.StringIO()))
    assert f"the draws of fit {fit.pk} of bush, is damaged" in out.getvalue()


def test_an_empty_site_is_not_backed_up(backups):
    with pytest.raises(CommandError, match="no user and no study"):
        run("backup", backups)
    assert not backups.exists()


def test_a_backup_that_fails_leaves_only_the_earlier_ones(stored, backups, monkeypatch):
    earlier = Path(run("backup", backups))
    with FileLock(backups / making.LOCK), pytest.raises(CommandError, match="Another backup"):
        run("backup", backups)

    def no_room(*args):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(making.checksums, "write_checksums", no_room)
    with pytest.raises(CommandError, match="No space left"):
        run("backup", backups)
    assert [each for each in backups.iterdir() if each.is_dir()] == [earlier]


def test_a_restore_never_replaces_data(stored, backups):
    with pytest.raises(CommandError, match="never replaces"):
        run("restore_backup", run("backup", backups))


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda folder: copy_in(folder).write_bytes(b""), "files/uploads/.* give --skip-damaged-files"),
        (lambda folder: dump_in(folder).write_bytes(b""), "Nothing was restored. Use another backup.$"),
        (lambda folder: (folder / "SHA256SUMS").unlink(), "is no backup"),
        (lambda folder: (folder / "SHA256SUMS").write_text(f"{'0' * 64}  files/../x\n"), "line 1 is damaged"),
        (lambda folder: (folder / "SHA256SUMS").write_text(""), "DATABASE_URL"),
    ],
)
def test_a_damaged_backup_restores_nothing(backup, stored, harm, message):
    harm(backup)
    with pytest.raises(CommandError, match=message):
        run("restore_backup", backup)
    assert not stored.exists() and not Study.objects.exists()


def dump_in(folder):
    return next(folder / name for name in DUMP_NAMES.values() if (folder / name).exists())


def test_a_restore_overwrites_no_other_file(backup, stored):
    stored.write_bytes(b"another site's")
    with pytest.raises(CommandError, match="already has another uploads/"):
        run("restore_backup", backup)
    assert stored.read_bytes() == b"another site's"


def test_the_database_can_be_restored_without_a_damaged_file(backup, stored):
    copy_in(backup).write_bytes(b"")
    assert "0 files" in run("restore_backup", backup, "--skip-damaged-files")
    assert Study.objects.get().uploads.count() == 1 and not stored.exists()


def test_an_empty_site_is_not_called_whole():
    assert "no user and no study" in run("verify")
