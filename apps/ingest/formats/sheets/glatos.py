"""The GLATOS project workbook, and the network's export of receiver locations."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial

import polars as pl

from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable
from apps.ingest.formats.readers import Book, BookFormat, Reading
from apps.ingest.formats.records import Row, Sheet
from apps.ingest.formats.sheets import moorings, otn
from apps.ingest.formats.sheets.animals import leave_out_untagged, read_animals
from apps.ingest.formats.sheets.cells import Cells, Template, template
from apps.ingest.formats.text.tables import Table
from apps.ingest.formats.values.times import Ask, Zone, as_zone, read_moments
from apps.studies.fates import Fate
from apps.studies.identifiers import split_receiver

_ZONES: dict[str, Zone] = {
    **{"eastern": "America/New_York", "central": "America/Chicago", "mountain": "America/Denver"},
    **{"pacific": "America/Los_Angeles", "atlantic": "America/Halifax"},
    **{name: timedelta(hours=hours) for name, hours in {"edt": -4, "est": -5, "cdt": -5, "cst": -6}.items()},
}
_MOORING = {**otn.MOORING_COLUMNS, "line": "GLATOS_ARRAY", "use": "CONSECUTIVE_DEPLOY_NO"}
_ZONE = "GLATOS_TIMEZONE"
_ASK = Ask(
    "clock",
    f"These local times name no zone. Fill in {_ZONE}, or set clock (--clock) to their zone, such as "
    "America/Toronto.",
)
_UNUSED_SHEETS = ("project", "locations", "proposed")


def _local_times(cells: Cells, field: str, are_ends: bool = False) -> list:
    """Each in the zone that its row names."""
    cells.forget_unknown(field)
    written, words, how = cells.raw(field), cells.raw("zone").fill_null(""), cells.options
    times = [None] * len(written)
    for word in words.filter(written.is_not_null()).unique(maintain_order=True):
        here = (words == word) & written.is_not_null()
        said = word or (how.timezone if how.old_rules else how.clock)
        zone = (_ZONES.get(word.lower().removeprefix("us/")) or as_zone(said)) if said else _ASK
        if zone is None:
            cells.flag("zone", here, "Write Eastern, Central or a zone's name, such as America/Toronto.")
            continue
        table = Table(written.set(~here, None).to_frame(), cells.table.rows, problems=cells.table.problems)
        [read] = read_moments(table, [written.name], zone, how.date_order, how.old_rules)
        if said and not word:
            message = f"{{count}} local times name no zone, and were read as {said}."
            cells.table.warn_of_rows(here & ~read.is_stated, message, written.name)
        times = [one or other for one, other in zip(times, cells.listed(read, are_ends), strict=True)]
    return times


def _times(cells: Cells, field: str) -> list:
    """The UTC column wins over the local one."""
    in_utc, local = cells.times(field, ends=("end",))[field], cells.raw(f"local_{field}")
    cells.rewrite(f"local_{field}", local.set(cells.raw(field).is_not_null(), None))
    others = _local_times(cells, f"local_{field}", are_ends=field == "end")
    return [utc or other for utc, other in zip(in_utc, others, strict=True)]


def _has_no(cells: Cells, field: str) -> pl.Series:
    cells.forget_unknown(field, f"local_{field}")
    return cells.raw(field).is_null() & cells.raw(f"local_{field}").is_null()


def _read_tagging(cells: Cells) -> Sheet:
    leave_out_untagged(cells, _has_no(cells, "release_time"))
    came_back = cells.matches("tag_recovered", "^y")
    # A fish that was caught and let go still has its tag.
    cells.rewrite("caught", cells.raw("caught").set(cells.matches("tag_recovered", "^n"), None))
    caught, harvested = _local_times(cells, "caught"), cells.optional_times("recovered_time")
    return read_animals(
        cells,
        otn.full_codes(cells),
        otn.USUAL_UNITS,
        Fate.REMOVED,
        release_time=_times(cells, "release_time"),
        recovered_time=[one or other for one, other in zip(caught, harvested, strict=True)],
        tag_came_back=came_back,
    )


def _stations(cells: Cells) -> list[str | None]:
    """Station 9 of array WHT is WHT-009."""
    numbers = cells.identifier("station")
    return [
        f"{array}-{number.zfill(3) if number.isdigit() else number}" if array and number else None
        for array, number in zip(cells.text("line"), numbers, strict=True)
    ]


def _deployments(cells: Cells) -> list[Row]:
    cells.leave_out("station", _has_no(cells, "start"), "There is no time of deployment")
    cells.leave_out("line", cells.raw("line").is_null(), "There is no array")
    moorings.leave_out_other_instruments(cells)
    rows = cells.rows(
        **{name: cells.identifier(name) for name in ("receiver", "model", "use")},
        line=cells.text("line"),
        station=_stations(cells),
        start=_times(cells, "start"),
        end=_times(cells, "end"),
        position=zip(cells.number("latitude"), cells.number("longitude"), strict=True),
    )
    return [row for row in rows if row.values["start"]]


def _read_export(cells: Cells) -> Sheet:
    rows = _deployments(cells)
    moorings.apply_fates(cells, rows)
    return moorings.settle(cells, rows, is_export=True)


def _read_recoveries(cells: Cells) -> Sheet:
    return Sheet(
        deployments=cells.rows(
            **{name: cells.identifier(name) for name in ("receiver", "use")},
            **moorings.read_fates(cells),
            station=_stations(cells),
            end=_times(cells, "end"),
        )
    )


def _read_deployments(recoveries: list[tuple[Reading, Row]], cells: Cells) -> Sheet:
    rows, moored = _deployments(cells), defaultdict(list)
    for row in rows:
        moored[row.values["station"], row.values["use"]].append(row)
    for reading, recovery in recoveries:
        values, serial = recovery.values, split_receiver(recovery.values["receiver"] or "").serial
        candidates = moored[values["station"], values["use"]]
        found = [row for row in candidates if serial in ("", split_receiver(row.values["receiver"]).serial)]
        if len(found) != 1:
            message = (
                f"{'More than one' if found else 'No'} deployment has this array, station, consecutive "
                "number and serial, so this recovery was left out."
            )
            reading.problems.append(Problem(message, recovery.number, level="warning"))
        elif not (end := found[0].values["end"]) or (values["end"] and values["end"] > end):
            found[0].values.update({name: values[name] for name in ("end", "fate", "no_data")})
    moorings.apply_fates(cells, rows)
    return moorings.settle(cells, rows, is_export=False)


def _refuse_half(cells: Cells) -> Sheet:
    raise Unreadable(
        "This is one sheet of a GLATOS workbook, whose Deployment and Recovery sheets are read together. "
        "Load the workbook itself."
    )


def _deployment_sheet(read: Callable[[Cells], Sheet]) -> Template:
    return template(
        "glatos",
        "deployments",
        "a GLATOS Deployment sheet",
        read,
        "line station receiver local_start",
        **_MOORING,
        local_start="GLATOS_DEPLOY_DATE_TIME",
        zone=_ZONE,
    )


def _recovery_sheet(read: Callable[[Cells], Sheet]) -> Template:
    return template(
        "glatos",
        "deployments",
        "a GLATOS Recovery sheet",
        read,
        "line station use local_end",
        **_MOORING,
        local_end="GLATOS_RECOVER_DATE_TIME",
        zone=_ZONE,
    )


def _read_book(book: Book, options: Options) -> list[Reading]:
    recovered = _recovery_sheet(_read_recoveries).read_all(book, options)
    recoveries = [
        (each, row)
        for each in recovered
        if isinstance(each.content, Sheet)
        for row in each.content.deployments
    ]
    deployments = _deployment_sheet(partial(_read_deployments, recoveries))
    readings = [*deployments.read_all(book, options), *TAGGING.read_all(book, options)]
    known = {each.part for each in (*recovered, *readings)}
    readings = [each for each in readings if each.rows or each.problems] or readings[:1]
    readings[0].problems += [replace(fault, part=each.part) for each in recovered for fault in each.problems]
    readings[0].problems += [
        Problem("This is no sheet of the GLATOS template. Load it on its own.", level="warning", part=name)
        for name in book
        if name not in known and name.strip().lower() not in _UNUSED_SHEETS
    ]
    return readings


TAGGING = template(
    "glatos",
    "fish",
    "a GLATOS Tagging sheet",
    _read_tagging,
    "tag space local_release_time",
    **otn.TAGGING_COLUMNS,
    local_release_time="GLATOS_RELEASE_DATE_TIME",
    zone=_ZONE,
    tag_recovered="GLATOS_TAG_RECOVERED",
    caught="GLATOS_CAUGHT_DATE",
)
RECEIVERS = template(
    "glatos",
    "deployments",
    "a GLATOS receiver export",
    _read_export,
    "line station receiver start",
    **_MOORING,
)
DEPLOYMENT_ALONE, RECOVERY_ALONE = _deployment_sheet(_refuse_half), _recovery_sheet(_refuse_half)
WORKBOOK = BookFormat(
    "glatos",
    "workbook",
    "a GLATOS workbook",
    lambda book: any(map(DEPLOYMENT_ALONE.header_in, book.values())),
    _read_book,
)
