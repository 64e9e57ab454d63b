"""Ready-made capture histories as the engine takes them."""

import io
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from apps.ingest.formats.contents import read_contents
from apps.ingest.formats.mark.captures import UNSEEN, Capture, Histories
from apps.ingest.formats.mark.inp import MARK
from apps.ingest.formats.mark.sites import is_unwatched
from apps.ingest.formats.mark.spaced import SPACED
from apps.ingest.formats.mark.table import TABLE
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Unreadable, errors
from apps.ingest.formats.readers import Reading, read_columns
from apps.ingest.formats.text.decoding import Text
from apps.ingest.formats.text.tables import read_table
from apps.ingest.formats.workbooks import is_workbook
from apps.survival.engine import HEARD, MISSED, SILENT, Animal, FitData, state_line
from apps.survival.fits.coding import likely_coding, recoded, require_one_reading
from apps.tracks.rules.records import ReachRecord

MOST_MOVES = 1000  # between states, over all occasions
NO_HISTORIES = (
    "There are no capture histories here. Give a table with a column `ch` of histories such as 10110, "
    "or MARK's .inp, with records such as 10110 3;"
)


def read_histories(content: bytes, options: Options | None = None, coding: str | None = None) -> FitData:
    options, file = options or Options(), io.BytesIO(content)
    if is_workbook(file) or _is_no_plain_table(Text(content, options.encoding).glimpse()):
        return ready_made_data(read_contents(file, options), coding)
    # Any table with `ch` will do here, even one that would load as a fish sheet.
    table = read_table(content, is_header=lambda keys: "ch" in keys, encoding=options.encoding)
    return ready_made_data([read_columns(TABLE, table, options)] if table.find("ch") else [], coding)


def _is_no_plain_table(start: str) -> bool:
    return MARK.starts(start) or SPACED.starts(start)


def ready_made_data(readings: list[Reading], coding: str | None = None, may_guess: bool = False) -> FitData:
    """Of the one reading that holds histories. A form that has yet to ask for their coding `may_guess` it."""
    found = [(each, each.content) for each in readings if isinstance(each.content, Histories)]
    if not found:
        raise Unreadable(NO_HISTORIES)
    if len(found) > 1:
        sheets = " and ".join(f'"{reading.part}"' for reading, _ in found)
        raise Unreadable(
            f"The sheets {sheets} each hold histories. Save the one to fit in a file of its own."
        )
    ((reading, histories),) = found
    unnamed = [histories.unnamed] if histories.unnamed else []
    problems = [replace(each, part=reading.part) for each in (*reading.problems, *unnamed)]
    if errors(problems):
        raise Unreadable(*problems)
    if may_guess:
        coding = likely_coding(histories.captures)
    elif not coding:
        require_one_reading(histories.captures)
    captures, warnings = recoded(histories.captures, coding)
    states = tuple(sorted({mark for each in captures for mark in each.history} - {*UNSEEN}))
    nodes = [_places(occasion + 1, states) for occasion in range(histories.occasions)]
    sites = set(map(str, histories.sites))
    reaches = [
        ReachRecord(start, end)
        for at, above in enumerate(nodes[:-1])
        for start in above
        for end in next(below for below in nodes[at + 1 :] if sites.isdisjoint(below))
    ]
    staying = {
        start: end for above, below in pairwise(nodes) for start, end in zip(above, below, strict=True)
    }
    if len(reaches) > MOST_MOVES:
        raise Unreadable(
            f"{len(states)} states on {histories.occasions} occasions allow {len(reaches):,} moves, and "
            f"a fit takes at most {MOST_MOVES:,}. Join some states, or some occasions."
        )
    places = tuple(place for occasion in nodes for place in occasion)
    return FitData(
        tuple(place for place in places if place not in sites),
        tuple(reaches),
        tuple(_animal(capture, places, states, sites) for capture in captures),
        ready_made=True,
        warnings=(*map(str, problems), *warnings, *_doubts(states), *_site_notes(histories, reaches)),
        references=staying if len(states) > 1 else {},
        states=states if len(states) > 1 else (),
    )


def _doubts(states: tuple[str, ...]) -> list[str]:
    """One stray letter would turn a chain into a multistate model."""
    kinds = {(state.isdigit(), state.isupper()) for state in states}
    warning = (
        f"These histories were fitted as multistate, with the states {', '.join(states)}. "
        "If one is a slip, such as the letter O for zero, correct it."
    )
    return [warning] if len(kinds) > 1 else []


def _site_notes(histories: Histories, reaches: list[ReachRecord]) -> Iterator[str]:
    distinct = {each.history for each in histories.captures}
    releases = {len(each) - len(each.lstrip(UNSEEN)) + 1 for each in distinct}
    for occasion in sorted(histories.sites):
        if occasion - 1 not in histories.sites:
            above = reaches[occasion - 2]
            yield (
                f"The file marks occasion {occasion} as only a release site, which animals from above do not "
                f'pass. Their reach is {above.start} to {above.end}: in "km", give its whole length as '
                f"value {above.start}."
            )
    for occasion in sorted(releases - histories.sites - {min(releases), histories.occasions}):
        if is_unwatched(distinct, occasion):
            yield (
                f"Animals are released on occasion {occasion}, where nothing listens. Those from above are "
                "taken to pass it and then fare like its own. If it is a study's release site, a fit of the "
                "study can differ: export the histories again, and keep all their columns and comments."
            )


def _places(occasion: int, states: tuple[str, ...]) -> list[str]:
    return [state_line(occasion, state) for state in states] if len(states) > 1 else [str(occasion)]


def _animal(capture: Capture, places: tuple[str, ...], states: tuple[str, ...], sites: set[str]) -> Animal:
    marks, count = capture.history, capture.count
    if count < 0:  # MARK's loss on capture: it could not be heard again
        marks = marks.rstrip(UNSEEN).ljust(len(marks), SILENT)
    history = "".join(
        SILENT if mark == SILENT else HEARD if mark == state else MISSED for mark in marks for state in states
    )
    release = places[history.index(HEARD)]
    if sites:
        history = "".join(mark for mark, place in zip(history, places, strict=True) if place not in sites)
    return Animal(f"row {capture.row}", release, history, capture.covariates, abs(count), removed=count < 0)
