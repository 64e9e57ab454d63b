"""MARK's .inp: for each history a count for each group, and then any covariates."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from apps.ingest.formats.mark.captures import (
    CATEGORIES,
    MOST_ANIMALS,
    WHOLE_NUMBER,
    Capture,
    Histories,
    check_histories,
)
from apps.ingest.formats.mark.names import Names, read_names
from apps.ingest.formats.mark.records import JOB_FILE, Record, split_records, starts_as_mark, take_comments
from apps.ingest.formats.mark.sites import read_sites, sites_in_comments
from apps.ingest.formats.options import Options
from apps.ingest.formats.problems import Problem, Unreadable, errors
from apps.ingest.formats.readers import Reading, TextFormat
from apps.ingest.formats.text.tables import MOST_ROWS_LISTED
from smoltweb.common.text import counted

LARGEST_NUMBER = 1e100  # so that sums stay finite
_NUMBER = re.compile(r"[+-]?([0-9]++\.?[0-9]*+|\.[0-9]++)([eE][+-]?[0-9]++)?")


def read_mark(text: str, options: Options) -> Reading:
    problems: list[Problem] = []
    text, comments = take_comments(text, problems)
    if JOB_FILE.search(text):
        raise Unreadable(
            "This is a job that RMark or MARK wrote to run one model (proc chmatrix), not a data file. "
            "Load the .inp that it was made from, or write one with RMark's export.chdata."
        )
    records = split_records(text, problems)
    if not records:
        raise Unreadable(
            *problems or [Problem("The file has no records. Each is a history and a count: 1101 3;")]
        )
    width = Counter(len(record.words) - 1 for record in records).most_common(1)[0][0]
    sound = [(record, numbers) for record in records if (numbers := _numbers(record, width, problems))]
    histories = Histories([record.words[0] for record in records])
    names = read_names(options.groups, options.covariates, comments)
    if width > 1 and not names.groups and not names.covariates:
        histories.unnamed = _needs_names(
            f"Each record has {width} numbers, and an .inp file does not say which are the counts of groups "
            "and which are covariates."
        )
        histories.sums = [_sum(column) for column in zip(*(numbers for _, numbers in sound), strict=True)]
        problems.append(replace(histories.unnamed, level="warning"))
        counted = [(record.row, record.words[0]) for record, numbers in sound if any(numbers)]
    else:
        if width != max(1, len(names.groups)) + len(names.covariates):
            raise Unreadable(*errors(problems)[:MOST_ROWS_LISTED] or [_mismatch(width, names)])
        histories.groups, histories.covariates = names.labels, names.covariates
        histories.captures = [each for row in sound for each in _captures(*row, names, problems)]
        problems += _numbered_levels(names)
        problems += read_sites(histories, sites_in_comments(comments))
        counted = list(dict.fromkeys((each.row, each.history) for each in histories.captures))
    if counted:
        problems += check_histories(counted)
    elif not errors(problems):
        problems.append(Problem("Every count is 0, so the file has no animals."))
    if more := len(problems[MOST_ROWS_LISTED:]):
        problems[MOST_ROWS_LISTED:] = [Problem(f"{more:,} more problems are not listed.")]
    return Reading(MARK, histories, len(records), problems)


def _numbers(record: Record, width: int, problems: list[Problem]) -> list[float] | None:
    words = record.words[1:]
    if unread := [word for word in words if not _is_number(word)]:
        message = (
            "This is not a number. Write decimals with a point, and notes as /* comments */. "
            "An .inp file has no way to leave a value out."
        )
        problems.append(Problem(message, record.row, value=unread[0]))
    elif not words:
        message = "This record has no count. Put a space and the number of animals after the history."
        problems.append(Problem(message, record.row, value=record.words[0]))
    elif len(words) != width:
        message = (
            f"Most records have {counted(width, 'number')} after the history, and this has {len(words)}. "
            "Look for a lost number or semicolon, or a space in the history."
        )
        problems.append(Problem(message, record.row, value=" ".join(record.words)))
    else:
        return list(map(float, words))
    return None


def _is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word)) and abs(float(word)) < LARGEST_NUMBER


def _captures(
    record: Record, numbers: list[float], names: Names, problems: list[Problem]
) -> Iterator[Capture]:
    groups = names.groups or [{}]
    values = dict(zip(names.covariates, numbers[len(groups) :], strict=True))
    for at, (group, count) in enumerate(zip(groups, numbers, strict=False)):
        if not count.is_integer() or abs(count) > MOST_ANIMALS:
            message = f"{WHOLE_NUMBER} If this is a covariate, name it among the covariates."
            problems.append(Problem(message, record.row, value=record.words[1 + at]))
        elif count:
            yield Capture(record.row, record.words[0], int(count), {**group, **values}, at)


def _numbered_levels(names: Names) -> Iterator[Problem]:
    for name in names.groups[0] if names.groups else ():
        levels = {group[name] for group in names.groups}
        if name not in CATEGORIES and len(levels) > 1 and all(map(_is_number, levels)):
            message = (
                f"The levels of {name} are all numbers, so a formula takes it as continuous. "
                f"Write C({name}) for a value in each group."
            )
            yield Problem(message, level="warning")


def _needs_names(why: str) -> Problem:
    message = (
        f"{why} Name them in order: set groups (--groups), as in sex=Male,Female, and covariates "
        "(--covariates), as in weight,length. With one group, name only the covariates."
    )
    return Problem(message, options=["groups", "covariates"])


def _mismatch(width: int, names: Names) -> Problem:
    groups = counted(len(names.groups), "group") if names.groups else "one count"
    return _needs_names(
        f"Each record has {counted(width, 'number')} after its history, but the names are for {groups} and "
        f"{counted(len(names.covariates), 'covariate')}."
    )


def _sum(column: tuple[float, ...]) -> float:
    total = round(math.fsum(column), 9)
    return int(total) if total.is_integer() else total


MARK = TextFormat("mark", "histories", "MARK's capture histories", starts_as_mark, read_mark)
