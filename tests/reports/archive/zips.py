"""The kept archive of version 1, and altered copies of it."""

import hashlib
import io
import json
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from apps.reports.archive.exporting import export_study
from apps.reports.archive.restoring import restore_study

VERSION_1 = Path(__file__).with_name("version1.zip")


def restored(data=None, **options):
    return restore_study(io.BytesIO(VERSION_1.read_bytes() if data is None else data), **options).study


def exported(study, **options):
    export_study(study, file := io.BytesIO(), **options)
    return file.getvalue()


class Unpacked:
    def __init__(self, data=None):
        with ZipFile(io.BytesIO(data or VERSION_1.read_bytes())) as zipped:
            self.members = {name: zipped.read(name) for name in zipped.namelist()}
        self.manifest = json.loads(self.members.pop("manifest.json"))

    def rows(self, table):
        return [json.loads(line) for line in self.members[f"tables/{table}.jsonl"].splitlines()]

    def put(self, name, data):
        """With a manifest that agrees."""
        self.members[name] = data
        self.manifest["members"][name] = {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()}

    def put_rows(self, table, rows):
        self.put(f"tables/{table}.jsonl", "".join(f"{json.dumps(row)}\n" for row in rows).encode())
        self.manifest["counts"][table] = len(rows)

    def change(self, table, **values):
        *others, last = self.rows(table)
        self.put_rows(table, [*others, last | values])

    def packed(self, method=ZIP_DEFLATED):
        with ZipFile(file := io.BytesIO(), "w", method) as zipped:
            for name, data in {**self.members, "manifest.json": json.dumps(self.manifest)}.items():
                zipped.writestr(name, data)
        return file.getvalue()
