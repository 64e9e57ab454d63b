"""Tags from a table that has a row for each code."""

from collections import defaultdict

from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets.cells import Cells
from apps.studies.identifiers import same_code, split_code


def read_tags(cells: Cells) -> Sheet:
    cells.leave_out("serial", cells.raw("tag").is_null(), "There is no tag code")
    rows = cells.rows(
        tag=[one + other for one, other in zip(cells.codes("tag"), cells.codes("other_tag"), strict=True)],
        serial=cells.identifier("serial"),
        model=cells.text("model"),
        life_days=cells.days("life_days"),
        activation_time=cells.optional_times("activation_time"),
        code_count=cells.number("code_count"),
    )
    tags: dict[str | int, Row] = {}
    for row in rows:
        first = tags.setdefault(row.values["serial"] or row.number, row)
        if first is not row:
            _merge(cells, first, row)
    cells.warn_once(
        [row for row in rows if not row.values["serial"]],
        "There is no serial, so this code counts as a tag of its own.",
    )
    cells.warn_once(
        [row for row in tags.values() if (row.values["code_count"] or 0) > len(row.values["tag"])],
        "The tag has more codes than the sheet lists. Add a row for each, with the same serial.",
    )
    return Sheet(tags=_without_shared_codes(cells, list(tags.values())))


def _merge(cells: Cells, first: Row, row: Row) -> None:
    first.values["tag"] = list(dict.fromkeys(first.values["tag"] + row.values["tag"]))
    first.values["activation_time"] = first.values["activation_time"] or row.values["activation_time"]
    for name, what in [("model", "model"), ("life_days", "life")]:
        first.values[name] = first.values[name] or row.values[name]
        if row.values[name] not in (None, first.values[name]):
            cells.refuse(row, f"Row {first.number} has the same serial with another {what}. Correct one.")


def _without_shared_codes(cells: Cells, rows: list[Row]) -> list[Row]:
    """Makers issue a code again after some years, and only their activation tells such tags apart."""
    senders = defaultdict(list)
    for row in rows:
        for code in sorted({same_code(split_code(each)) for each in row.values["tag"]}):
            senders[code].append(row)
    doubtful: set[int] = set()
    for code, (first, *others) in senders.items():
        if len({row.values["activation_time"] for row in (first, *others)} - {None}) > len(others):
            continue
        for row in others:
            message = f"The tag of row {first.number} also sends {code}, so both were left out. Delete one."
            cells.warn(row, message)
            doubtful |= {first.number, row.number}
    cells.table.drop(cells.table.rows.is_in(list(doubtful)))
    return [row for row in rows if row.number not in doubtful]
