"""Write a study's archive, from one snapshot of the database and with few rows in memory."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from importlib.metadata import version
from typing import IO

from django.core.files.storage import default_storage
from django.db.models import Sum
from django.utils import timezone

from apps.ingest.models import Download
from apps.jobs.running import Watcher
from apps.reports.archive.detections import detection_batches
from apps.reports.archive.format.container import Writer, chunks_of, writing
from apps.reports.archive.format.manifest import Manifest, posterior_member, upload_member
from apps.reports.archive.format.rows import as_line
from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version2 import DETECTIONS, FITS, TABLES, UPLOADS
from apps.studies.models import Study
from smoltweb.common.errors import Refusal
from smoltweb.queries.snapshots import one_moment

ROWS_PER_QUERY = 500


def export_study(study: Study, file: IO[bytes], progress: Watcher = lambda share, stage: None) -> Manifest:
    with writing(file) as writer:
        with one_moment():
            study = Study.objects.get(pk=study.pk)
            export = _Export(study, progress)
            for table in TABLES:
                writer.add(table.member, export.lines(table))
        export.add_files(writer)  # a stored file never changes, so it needs no snapshot
        manifest = Manifest(
            smoltweb=version("smoltweb"),
            exported=export.time.isoformat(timespec="seconds").replace("+00:00", "Z"),
            slug=study.slug,
            revision=study.revision,
            counts={table.name: export.counts[table.name] for table in TABLES},
            members=writer.members,
            warnings=export.warnings,
        )
        writer.finish(manifest)
    return manifest


class _Export:
    def __init__(self, study: Study, progress: Watcher) -> None:
        self.study, self.progress, self.time = study, progress, timezone.now()
        self.counts: Counter[str] = Counter()
        self.warnings: list[str] = []
        self._named: dict[str, set[int]] = defaultdict(set)
        self._paths: dict[str, str] = {}  # of stored files, by member

    def lines(self, table: Table) -> Iterator[bytes]:
        if table is DETECTIONS:
            yield from self._detections()
            return
        self.progress(0.7 if DETECTIONS.name in self.counts else 0.05, "Writing records")
        ownerless = {each.name for each in TABLES if not each.owner}
        naming = [column for column in table.columns if column.type in ownerless]
        for row in self._rows(table):
            self.counts[table.name] += 1
            for column in naming:
                if row[column.name] is not None:
                    self._named[column.type].add(row[column.name])
            if table is UPLOADS:
                row["file"] = self._file(upload_member(row["sha256"]), row["file"], row["name"], row["size"])
                what = f"the UTF-8 copy of {row['name']}"
                row["utf8_file"] = self._file(upload_member(row["utf8_sha256"]), row["utf8_file"], what)
            elif table is FITS:
                what = f"the posterior of fit {row['id']}"
                row["posterior"] = self._file(posterior_member(row["id"]), row["posterior"], what)
            yield as_line(table, row)

    def _rows(self, table: Table) -> Iterator[Row]:
        rows = table.model._base_manager.order_by("pk").values(*table.types)
        if table.owner:
            own = rows.filter(**{table.owner: self.study.pk})
            yield from own.iterator(1 if table in (FITS, UPLOADS) else ROWS_PER_QUERY)
            return
        keys = sorted(self._named[table.name])
        for start in range(0, len(keys), ROWS_PER_QUERY):
            yield from rows.filter(pk__in=keys[start : start + ROWS_PER_QUERY])

    def _detections(self) -> Iterator[bytes]:
        at_most = Download.objects.filter(upload__study=self.study).aggregate(all=Sum("rows"))["all"] or 1
        self.counts[DETECTIONS.name] = 0
        for batch in detection_batches(self.study):
            self.progress(0.1 + 0.6 * min(self.counts[DETECTIONS.name] / at_most, 1), "Writing detections")
            self.counts[DETECTIONS.name] += len(batch)
            yield batch.write_ndjson().encode()

    def _file(self, member: str, path: str, what: str, size: int | None = None) -> str | None:
        """A lost file is no reason to leave the rest of a study with no archive."""
        if path and default_storage.exists(path) and size in (None, default_storage.size(path)):
            self._paths.setdefault(member, path)
            return member
        if path:
            self.warnings.append(f"The archive lacks {what}: the site did not hold the whole file.")
        return None

    def add_files(self, writer: Writer) -> None:
        for done, (member, path) in enumerate(self._paths.items()):
            self.progress(0.75 + 0.25 * done / len(self._paths), "Writing files")
            with default_storage.open(path) as file:
                written = writer.add(member, chunks_of(file))
            if member.startswith("uploads/") and member != upload_member(written.sha256):
                raise Refusal(
                    f"The stored file {path} is no longer as it was uploaded. Put it back from a backup, "
                    "or remove it from the data folder to export the study without it."
                )
