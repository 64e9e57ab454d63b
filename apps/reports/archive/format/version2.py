"""The version that is written: version 1, and what has been added to it since.

To archive a new field, add it to NEW_COLUMNS. To archive a new model, add it to NEW_TABLES. An older archive
is restored with the field's default, or with no rows; anything cleverer goes in `upgrading.py`.
Once a release has written this version it never changes, and further additions make a version 3.
"""

from apps.reports.archive.format import version1
from apps.reports.archive.format.tables import Table, extended, with_history

VERSION = 2

# By table. Its history, if it has one, gains them too.
NEW_COLUMNS: dict[str, dict[str, str]] = {
    "deployments": {"listened": "boolean"},
    "study": {"timezone_is_known": "boolean"},
    "uploads": {
        "utf8_file": "file?",
        "utf8_sha256": "text",
        "overwrite": "boolean",
        "answers": "object",
        "folder": "text",
    },
    "fits": {"respelt_specs": "object?"},
    "fish": {"fate": "text", "recovered_at": "places?", "activation_time": "time?", "tag_lot": "text"},
    "tags": {"activation_time": "time?"},
    "screening": {"false_hit_percent": "number"},
    "undos": {"blocked_by": "uploads?"},
}
# As in version 1, from `table` or `with_history`.
NEW_TABLES: list[Table] = [
    *with_history(
        "test_tags",
        "studies.TestTag",
        test="text",
        life_days="number",
        failed="boolean",
        tag_model="text",
        tag_lot="text",
    ),
]

# Of every version of a study's record.
_CAUSE = {"history_cause": "text?", "history_upload": "uploads?"}
_WITHOUT_CAUSE = ("study", "clock_corrections")


def _added_to(table: Table) -> dict[str, str]:
    columns = NEW_COLUMNS.get(table.versions_of or table.name, {})
    return columns | _CAUSE if table.versions_of not in (None, *_WITHOUT_CAUSE) else columns


# The tables with no owner come last: by then it is known which of their rows the others name.
TABLES = sorted(
    (extended(each, _added_to(each)) for each in (*version1.TABLES, *NEW_TABLES)),
    key=lambda each: each.owner is None,
)

_BY_NAME = {each.name: each for each in TABLES}
STUDY, PEOPLE, MEMBERS, JOBS = (_BY_NAME[name] for name in ("study", "people", "members", "jobs"))
UPLOADS, UNDOS, DETECTIONS, FITS = (_BY_NAME[name] for name in ("uploads", "undos", "detections", "fits"))
