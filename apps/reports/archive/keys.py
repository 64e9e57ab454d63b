"""An archive's keys mean nothing on another site, so every row gets a new one, in the same order.

Order matters: the first reach of a fork is its reference, and uploads are ordered by their jobs.
"""

from collections import defaultdict
from typing import Any

from django.db import connection

from apps.ingest.uploads.report import items_of
from apps.jobs.running import Watcher
from apps.reports.archive.format.container import Archive
from apps.reports.archive.format.manifest import Damaged
from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version2 import DETECTIONS, STUDY, TABLES, UNDOS, UPLOADS
from apps.reports.archive.upgrading import upgraded_rows


def not_in_archive(user: Table, table: str, key: Any) -> Damaged:
    return Damaged(f"{user.member} refers to row {key} of {table}, which is not in the archive")


class Keys:
    """Making one reads and checks every row but the detections, and writes nothing."""

    def __init__(self, archive: Archive, progress: Watcher) -> None:
        self.present: dict[str, set[int]] = defaultdict(set)
        self.new: dict[str, dict[int, int]] = {}
        self._in_history: dict[str, set[int]] = defaultdict(set)
        needed: dict[tuple[Table, str], set[int]] = defaultdict(set)
        for done, table in enumerate(TABLES):
            progress(done / len(TABLES), "Checking the records")
            if table is not DETECTIONS:
                self._gather(archive, table, needed)
        for (user, name), keys in needed.items():
            for key in sorted(keys - self.present[name]):
                raise not_in_archive(user, name, key)
        if len(self.present[STUDY.name]) != 1 or self._in_history[STUDY.name] - self.present[STUDY.name]:
            raise Damaged("it does not hold exactly one study")

    def _gather(self, archive: Archive, table: Table, needed: dict[tuple[Table, str], set[int]]) -> None:
        named = {
            column.name: self._in_history[column.type]
            if table.may_name_deleted(column)
            else needed[table, column.type]
            for column in table.columns
            if column.is_reference
        }
        own = self.present[table.name]
        for row in upgraded_rows(archive, table):
            if not table.versions_of:
                if row["id"] in own:
                    raise Damaged(f"{table.member} has two rows with the id {row['id']}")
                own.add(row["id"])
            for name, keys in named.items():
                if row[name] is not None:
                    keys.add(row[name])

    def reserve(self) -> None:
        """Deleted records get keys too, which no later record may take: an undo can bring them back."""
        for table in TABLES:
            old = sorted(self.present[table.name] | self._in_history[table.name])
            self.new[table.name] = dict(zip(old, _reserve(table, len(old)) if old else [], strict=True))

    @property
    def study(self) -> int:
        return next(iter(self.new[STUDY.name].values()))

    def renumbered(self, table: Table, row: Row) -> Row:
        if table in (UPLOADS, UNDOS):
            self._renumber_report(table, row["report"])
        return row | {
            column.name: self.new[column.type][row[column.name]]
            for column in table.columns
            if column.is_reference and row[column.name] is not None
        }

    def _renumber_report(self, table: Table, report: Row | None) -> None:
        """An item of one of its lists may have an `upload`. A zip's parts are never without theirs."""
        for listed in ("parts", "problems", "kept"):
            for item in items_of(report, listed):
                key = item.get("upload")
                if type(key) is int and key in self.present[UPLOADS.name]:
                    item["upload"] = self.new[UPLOADS.name][key]
                elif key is not None:
                    if listed == "parts":
                        raise not_in_archive(table, UPLOADS.name, key)
                    item["upload"] = None


def _reserve(table: Table, count: int) -> list[int]:
    name = table.model._meta.db_table
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            cursor.execute(
                "SELECT nextval(pg_get_serial_sequence(%s, 'id')) FROM generate_series(1, %s)", [name, count]
            )
            return sorted(key for (key,) in cursor.fetchall())
        # On SQLite the transaction keeps every other writer out.
        cursor.execute("SELECT max(seq) FROM sqlite_sequence WHERE name = %s", [name])
        last = cursor.fetchone()[0] or 0
        cursor.execute("DELETE FROM sqlite_sequence WHERE name = %s", [name])
        cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [name, last + count])
        return list(range(last + 1, last + count + 1))
