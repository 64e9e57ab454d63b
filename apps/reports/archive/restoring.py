"""Make a new study from an archive, whole or not at all."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from typing import IO, Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import DataError, IntegrityError, transaction
from django.utils import timezone

from apps.accounts.models import User
from apps.jobs.models import Job
from apps.jobs.running import Watcher
from apps.reports.archive.detections import restore_detections
from apps.reports.archive.files import Files, check_room
from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import Damaged, Manifest, quoted
from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version2 import (
    DETECTIONS,
    FITS,
    JOBS,
    MEMBERS,
    PEOPLE,
    STUDY,
    TABLES,
    UPLOADS,
)
from apps.reports.archive.inserting import insert
from apps.reports.archive.keys import Keys
from apps.reports.archive.people import accounts_of, stand_ins
from apps.reports.archive.upgrading import upgrade_study, upgraded_rows
from apps.studies.models import Member, Role, Study
from apps.studies.models.labels import release_year
from smoltweb.common.errors import Refusal

UNFINISHED = "This had not finished when the study was exported. Start it again."


class Restored(NamedTuple):
    study: Study
    manifest: Manifest


def free_slug(manifest: Manifest, wanted: str = "") -> str:
    slug = wanted or manifest.slug
    try:
        Study._meta.get_field("slug").clean(slug, None)
    except ValidationError:
        raise Refusal(
            f"{quoted(slug)} cannot be a slug. Give up to 80 letters, digits, hyphens and underscores."
        ) from None
    if Study.objects.filter(slug=slug).exists():
        raise Refusal(f'This site already has a study "{slug}". Give the restored study another slug.')
    return slug


def restore_study(
    file: IO[bytes],
    *,
    slug: str = "",
    manager: User | None = None,
    accounts: Mapping[str, User] | None = None,
    same_people: bool = False,
    progress: Watcher = lambda share, stage: None,
    committing: Callable[[], AbstractContextManager[Any]] = transaction.atomic,
) -> Restored:
    """`accounts` (by the archive's username) and `same_people` say which of its people have accounts here."""

    def between(start: float, end: float) -> Watcher:
        return lambda share, stage: progress(start + (end - start) * share, stage)

    archive = Archive(file)
    slug = free_slug(archive.manifest, slug)
    check_room(archive.manifest)
    archive.verify(between(0, 0.1))
    keys, files = Keys(archive, between(0.1, 0.2)), Files(archive)
    known = accounts_of(list(upgraded_rows(archive, PEOPLE)), accounts or {}, same_people)
    restore, table = _Restore(archive, keys, files, slug, known), STUDY
    try:
        # The inner guard acts while the new keys are still held, and the outer if the commit fails.
        with files.removed_unless_committed(), committing(), files.removed_on_failure():
            keys.reserve()
            keys.new[PEOPLE.name] |= {key: user.pk for key, user in known.items()}
            for done, table in enumerate(TABLES):
                between(0.2, 0.4)(done / len(TABLES), "Restoring records")
                if table is not DETECTIONS:
                    insert(table, restore.rows(table), keys.study)
            study = restore.finish(manager)
            _refuse_namesakes(study)
            table = DETECTIONS
            restore_detections(archive, keys, between(0.4, 0.9))
            files.write(between(0.9, 1))
            upgrade_study(archive, study, files)
    except (IntegrityError, DataError) as error:
        free_slug(archive.manifest, slug)  # somebody may have taken it since
        rule = str(error).splitlines()[0]
        raise Damaged(f"{table.member} breaks a rule of the database ({rule})") from error
    except OSError as error:
        raise Refusal(f"The files could not be stored: {error.strerror}. Nothing was restored.") from error
    return Restored(study, archive.manifest)


def _refuse_namesakes(study: Study) -> None:
    """The database cannot hold this rule, since a fish's year is in its release group."""
    fish = study.fish.values_list("fish_id", "release_group")
    years = {each.pk: release_year(study, each.release_time) for each in study.release_groups.all()}
    counts = Counter((name, years[group]) for name, group in fish)
    if twice := next((name for (name, _), count in counts.items() if count > 1), None):
        raise Damaged(f"tables/fish.jsonl breaks a rule: two fish of one year have the ID {quoted(twice)}")


class _Restore:
    def __init__(self, archive: Archive, keys: Keys, files: Files, slug: str, known: dict[int, User]) -> None:
        self.archive, self.keys, self.files, self.slug, self.known = archive, keys, files, slug, known

    def rows(self, table: Table) -> Iterator[Row]:
        rows = upgraded_rows(self.archive, table)
        if table is PEOPLE:
            rows = stand_ins(row for row in rows if row["id"] not in self.known)
        elif table is MEMBERS:
            rows = self._members(rows)
        for row in rows:
            row |= self._on_this_site(table, row)
            yield self.keys.renumbered(table, row)

    def _members(self, rows: Iterator[Row]) -> Iterator[Row]:
        """Only those with accounts. Two people who are one account here give it the higher role."""
        ranks = {role: rank for rank, role in enumerate(Role.values)}
        ranked = sorted(rows, key=lambda row: ranks.get(row["role"], 0))
        yield from {self.known[row["user"]]: row for row in ranked if row["user"] in self.known}.values()

    def _on_this_site(self, table: Table, row: Row) -> Row:
        if table is STUDY:
            return {"slug": self.slug}
        if table is UPLOADS:
            return self.files.paths_of_upload(row, self.keys.study)
        if table is FITS:
            return {"posterior": self.files.path_of_posterior(row, self.keys.new[FITS.name][row["id"]])}
        if table is JOBS and row["status"] in (Job.Status.QUEUED, Job.Status.RUNNING):
            return {"status": Job.Status.FAILED.value, "error": UNFINISHED, "finished": timezone.now()}
        return {}

    def finish(self, manager: User | None) -> Study:
        study = Study.objects.get(pk=self.keys.study)
        try:
            study.full_clean()
        except ValidationError as error:
            raise Damaged(f"{STUDY.member} holds no proper study ({error.messages[0][:200]})") from error
        why = {"_history_user": manager, "_change_reason": "restored from an archive"}
        vars(study).update(why)
        study.save()
        if manager:
            member = study.members.filter(user=manager).first() or Member(study=study, user=manager)
            vars(member).update(why, role=Role.MANAGER)
            member.save()
        # Fits hold the revision at which their data were taken.
        Study.objects.filter(pk=study.pk).update(revision=self.archive.manifest.revision)
        return Study.objects.get(pk=study.pk)
