"""The plausibility checks, on what a sheet makes or changes. A slip that is repeated gets one line."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from apps.ingest.formats.problems import Problem, errors
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import SAVE, Choice, Question
from apps.studies.models import Fish, StudyRecord, Tag, TagCode
from apps.studies.plausibility.checks import Checks
from apps.studies.plausibility.slips import Level, Slip
from smoltweb.common.text import counted, some

MOST_APART = 3  # so few rows with one kind of slip each get their own line
# The sheets' names for a record's field, where they differ.
COLUMNS = {"codes": ("tag",), "fork_length_mm": ("length1",), "life_days": ("tag_life_days",)}


def check_for_slips(draft: Draft) -> None:
    found: dict[tuple[str, Level, str], dict[int, Slip]] = defaultdict(dict)
    for row, slip in _slips(draft):
        found[slip.code, slip.level, slip.field].setdefault(row, slip)
    doubtful = []
    for (_, level, _), slips in found.items():
        problems = list(_problems(draft, slips))
        draft.problems += problems
        if level is Level.DOUBTFUL:
            doubtful += problems
    if doubtful:
        message = " ".join(f"In {each}" for each in doubtful)
        message += " If that is a slip, correct the sheet and send it again."
        draft.ask(Question("slips", message, (Choice(SAVE, "It is right: save it"),)))


def _slips(draft: Draft) -> Iterator[tuple[int, Slip]]:
    refused = {problem.row for problem in errors(draft.problems)}
    named = {row: record for row, record in sorted(draft.named.items()) if row not in refused}
    if not (named and draft.changes_anything):
        return
    codes: dict[int, list[TagCode]] = defaultdict(list)
    for code in (*draft.new.get(TagCode, ()), *draft.before):
        if isinstance(code, TagCode):
            codes[id(code.tag)].append(code)
    records = {row: list(_records_of(record, codes)) for row, record in named.items()}
    drafted = {id(record): record for each in records.values() for record in each}
    checks = Checks(draft.study, drafted.values(), is_sheet=True)
    known: dict[int, list[Slip]] = {}  # many rows share a release
    for row, each in records.items():
        for record in each:
            if id(record) not in known:
                known[id(record)] = checks.of_record(
                    record, draft.before.get(record, ()) if record.pk else None
                )
            for slip in known[id(record)]:
                if slip.field != "release_time" or _is_released_anew(draft, each[0]):
                    yield row, slip


def _records_of(record: StudyRecord, codes: dict[int, list[TagCode]]) -> Iterator[StudyRecord]:
    yield record
    if isinstance(record, Fish):
        yield record.release_group
        if record.tag:
            yield from _records_of(record.tag, codes)
    elif isinstance(record, Tag):
        yield from codes.get(id(record), ())


def _is_released_anew(draft: Draft, fish: Any) -> bool:
    """A stored fish also gets a new group when only the group's name or site changes."""
    if fish.pk is None:
        return True
    return draft.before.get(fish, {}).get("release_group", fish).release_time != fish.release_time


def _problems(draft: Draft, slips: dict[int, Slip]) -> Iterator[Problem]:
    alike: dict[str, list[int]] = defaultdict(list)
    for row, slip in slips.items():
        alike[slip.message].append(row)
    for first, *others in alike.values() if len(alike) <= MOST_APART else [list(slips)]:
        slip = slips[first]
        field = next(
            (name for name in (slip.field, *COLUMNS.get(slip.field, ())) if name in draft.columns), None
        )
        more = f" Likewise in {counted(len(others), 'more row')}: {some(map(str, others))}." if others else ""
        problem = draft.reading.problem(first, field, slip.message + more)
        yield replace(problem, level="error" if slip.level is Level.IMPOSSIBLE else "warning")
