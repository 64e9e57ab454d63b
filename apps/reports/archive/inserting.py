"""Insert rows just as they are. Saving a model would stamp new times, and write a history of its own."""

from collections.abc import Iterable
from itertools import islice

from django.db import connection, connections

from apps.reports.archive.format.manifest import Damaged, quoted
from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version2 import FITS, UPLOADS

ROWS_PER_QUERY = 1000


def insert(table: Table, rows: Iterable[Row], study: int) -> None:
    """A field that no archive holds takes its default. Versions are numbered as they come."""
    meta, quote, database = table.model._meta, connection.ops.quote_name, connections[connection.alias]
    fields = [field for field in meta.concrete_fields if field.name != "history_id"]
    absent = {field.name: field.get_default() for field in fields} | {"study": study}
    # An earlier version of a record may hold a choice that has since been dropped.
    choices = {
        field.name: {value for value, _ in field.flatchoices} | ({""} if field.blank else set())
        for field in fields
        if field.choices and field.name in table.types and not table.versions_of
    }

    def values(row: Row) -> list:
        for name, allowed in choices.items():
            if row[name] not in allowed:
                raise Damaged(f"{table.member} has {quoted(row[name])} as {name}")
        whole = absent | row
        return [field.get_db_prep_save(whole[field.name], database) for field in fields]

    columns, places = ", ".join(quote(field.column) for field in fields), ", ".join(["%s"] * len(fields))
    waiting = map(values, rows)
    with connection.cursor() as cursor:
        while batch := list(islice(waiting, 1 if table in (FITS, UPLOADS) else ROWS_PER_QUERY)):
            cursor.executemany(f"INSERT INTO {quote(meta.db_table)} ({columns}) VALUES ({places})", batch)
