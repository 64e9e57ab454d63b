"""The keys of uploads that stand inside text and JSON, where no foreign key shows them."""

import re
from typing import Any

from apps.reports.archive.format.tables import Row, Table
from apps.reports.archive.format.version1 import JOBS, UNDOS, UPLOADS
from apps.reports.archive.keys import Keys, not_in_archive

LONGEST_REASON = 100
NO_UPLOAD = 0  # for one that the old site no longer had: its number may be another's here

# Undo reads a change's reason to learn which upload made it.
_IN_REASON = re.compile(r"\A((?:undo of )?upload )(\d{1,19})(?=: )")
_IN_SENTENCE = re.compile(r"( \(upload )(\d{1,19})(?=\))")
_SENTENCES = {"problems": "message", "kept": "reason"}  # the lists of a report, and the key in each item


def with_new_mentions(table: Table, row: Row, keys: Keys) -> Row:
    def renumbered(pattern: re.Pattern[str], text: str) -> str:
        uploads = keys.new[UPLOADS.name]
        return pattern.sub(lambda found: f"{found[1]}{uploads.get(int(found[2]), NO_UPLOAD)}", text)

    if table.versions_of and (reason := row["history_change_reason"]):
        row["history_change_reason"] = renumbered(_IN_REASON, reason)[:LONGEST_REASON]
    elif table is JOBS:
        row["error"] = renumbered(_IN_SENTENCE, row["error"])
    elif table in (UPLOADS, UNDOS) and (report := row["report"]):
        for listed, name in _SENTENCES.items():
            for each in _items(report, listed):
                if isinstance(each.get(name), str):
                    each[name] = renumbered(_IN_SENTENCE, each[name])
        for part in _items(report, "parts"):
            if (key := part.get("upload")) is not None:
                if type(key) is not int or key not in keys.present[UPLOADS.name]:
                    raise not_in_archive(table, UPLOADS.name, key)
                part["upload"] = keys.new[UPLOADS.name][key]
    return row


def _items(report: Row, name: str) -> list[dict[str, Any]]:
    listed = report.get(name)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
