"""Tests 2 and 3 of program RELEASE (Burnham et al. 1987): does a fish's past change its future?"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, gammaln, ndtri_exp

from apps.survival.engine.checks.cohorts import Cohorts
from apps.survival.engine.checks.verdicts import (
    SIGNIFICANT,
    Row,
    about_c_hat,
    about_p_value,
    no_verdict,
    verdict,
)
from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.preparation import FIRST_REACH
from apps.survival.engine.design.variables import OF_STEPS

LEAST_EXPECTED = 2.0


@dataclass(frozen=True)
class Tested:
    table: list[list[int]]  # once pooled
    statistic: float
    df: int
    sparse: bool


def independence(columns: list[tuple[int, int]]) -> Tested | None:
    """None where a row, or all but one column, is empty."""
    columns = [each for each in columns if any(each)]
    rows = [sum(each[row] for each in columns) for row in (0, 1)]
    if len(columns) < 2 or not all(rows):
        return None
    least = LEAST_EXPECTED * sum(rows) / min(rows)
    # From the right, where the fish that were missed many times in a row are few.
    for index in reversed(range(len(columns))):
        if len(columns) > 2 and sum(columns[index]) < least:
            left = max(index - 1, 0)
            (a, b), (c, d) = columns[left : left + 2]
            columns[left : left + 2] = [(a + c, b + d)]
    table = np.array(columns).T
    if len(columns) == 2:
        statistic = _exact(columns[0][0], rows[0], sum(columns[0]), sum(rows))
    else:
        expected = np.outer(rows, table.sum(axis=0) / sum(rows))
        statistic = float(((table - expected) ** 2 / expected).sum())
    return Tested(table.tolist(), statistic, len(columns) - 1, min(map(sum, columns)) < least)


def _exact(corner: int, row: int, column: int, total: int) -> float:
    """Fisher's test, two-sided by distance from the expected count, as a chi-square on 1 df."""
    counts = np.arange(max(0, row + column - total), min(row, column) + 1.0)
    cells = np.array([counts, row - counts, column - counts, total - row - column + counts])
    logs = -gammaln(cells + 1).sum(axis=0)
    expected = row * column / total
    as_far = np.abs(counts - expected) >= abs(corner - expected) - 1e-7
    log_p = np.logaddexp.reduce(logs[as_far]) - np.logaddexp.reduce(logs)
    return 0.0 if as_far.all() else float(ndtri_exp(log_p - np.log(2)) ** 2)


MISSED, RELEASED, FIRST_HEARD, HEARD_BEFORE = range(4)  # how a fish left a line
NEVER = -1

# Fish by how they left a line, and by the line that next heard them.
Passages = Counter[tuple[int, int]]

FOR_CHAINS = (
    "RELEASE's tests are for a single channel and a single state, so they were not made. The tests "
    '"fletcher", "bootstrap" and "median" allow for routes and states.'
)
QUESTIONS = {
    "2": "fish that a line missed are next heard at the same lines as fish that it heard",
    "3": "what becomes of the fish heard at a line is the same whatever their past",
}
CAUSES = {
    "2": "Look for lines that share their noise or their outages, and for tags that are harder to hear.",
    "3": "Look for deaths soon after tagging, and for kinds of fish that the groups do not part.",
}


def release_tests(cohorts: Cohorts) -> Row:
    if cohorts.model.steps.forked:
        return no_verdict("release", FOR_CHAINS)
    tables: dict[str, list[Row]] = {"2": [], "3": []}
    lines, animal_of = cohorts.model.data.lines, {group: each for each, group in enumerate(cohorts.group)}
    by = {group: cohorts.by(animal) for group, animal in animal_of.items()}
    for (group, line, _), passages in sorted(_passages(cohorts).items()):
        for name, columns in _tables(passages):
            if tested := independence(columns):
                heading = {"name": name, "line": lines[line], "by": by[group]}
                p_value = float(chdtrc(tested.df, tested.statistic))
                tables[name[0]].append(heading | vars(tested) | {"p_value": p_value})
    every = [*tables["2"], *tables["3"]]
    if not every:
        return no_verdict(
            "release",
            "There is nothing to compare. These tests need fish with different pasts at a line that has "
            "another below it, and lines that hear nearly every fish leave none.",
        )
    components = [_component(test, own) for test, own in tables.items() if own]
    total = _sum(every)
    c_hat = total["statistic"] / total["df"]
    sentences = [about_p_value(total["p_value"]), about_c_hat(c_hat)]
    caution = ""
    if 2 * (sparse := sum(each["sparse"] for each in every)) > len(every):
        caution = (
            f"Too few fish are in {sparse} of the {len(every)} tables, so the tests can miss a poor fit, "
            "and this c-hat runs low."
        )
    blocks = (block for each in cohorts.model.designs.values() for block in each.coverage.blocks)
    used = Coverage(tuple(block for block in blocks if block != FIRST_REACH)).variables()
    for name in (each for each in OF_STEPS if each in used):
        sentences.append(f"The tests do not allow for {name}, so they count its effect as misfit.")
    return verdict("release", sentences, components, caution, c_hat=c_hat, **total)


def _passages(cohorts: Cohorts) -> dict[tuple[int, int, tuple[int, ...]], Passages]:
    """By group, line, and the lines that listened below it."""
    data, steps, tally = cohorts.model.data, cohorts.model.steps, cohorts.observed
    examples = cohorts.example[:, -1]
    lines, listening = cohorts.table(steps.line)[examples], cohorts.listening[examples]
    ways = [tuple(own[chosen].tolist()) for own, chosen in zip(lines, listening, strict=True)]
    sites = [data.reaches[reach].start for reach in steps.reach[cohorts.step_of[examples, 0]]]
    groups = cohorts.group[examples].tolist()

    found: dict[tuple[int, int, tuple[int, ...]], Passages] = defaultdict(Counter)
    for cohort, marks, removed_at, fish in zip(
        tally.cohort.tolist(), tally.heard, tally.removed_at, tally.fish.astype(int).tolist(), strict=True
    ):
        way, heard, following = ways[cohort], marks[listening[cohort]].tolist(), NEVER
        for place in reversed(range(len(way))):
            # A fish that is not heard again counts only at its last detection, and only if it was let go.
            if following != NEVER or (heard[place] and removed_at < 0):
                how = MISSED if not heard[place] else HEARD_BEFORE if any(heard[:place]) else FIRST_HEARD
                found[groups[cohort], way[place], way[place + 1 :]][how, following] += fish
            following = way[place] if heard[place] else following
        if sites[cohort] in data.lines:
            found[groups[cohort], data.lines.index(sites[cohort]), way][RELEASED, following] += fish
    return found


def _tables(passages: Passages) -> Iterator[tuple[str, list[tuple[int, int]]]]:
    hows = {how for how, _ in passages}
    below = sorted({line for _, line in passages} - {NEVER})

    def column(first_row: set[int], among: set[int], lines: list[int]) -> tuple[int, int]:
        first, second = (
            sum(passages[how, line] for how in row for line in lines)
            for row in (first_row, among - first_row)
        )
        return first, second

    yield "2.C", [column({MISSED}, hows, [line]) for line in below]
    # Where none is released at a line, as on most rivers, the new fish are those that it hears first.
    new, present = {RELEASED if RELEASED in hows else FIRST_HEARD}, hows - {MISSED}
    yield "3.SR", [column(new, present, below), column(new, present, [NEVER])]
    below = [line for line in below if any(passages[how, line] for how in present)]
    yield "3.Sm", [column(new, present, below[:1]), column(new, present, below[1:])]


def _sum(tables: list[Row]) -> Row:
    statistic, df = (sum(each[key] for each in tables) for key in ("statistic", "df"))
    return {"statistic": statistic, "df": df, "p_value": float(chdtrc(df, statistic))}


def _component(test: str, tables: list[Row]) -> Row:
    total = _sum(tables)
    if total["p_value"] < SIGNIFICANT:
        worst = min(tables, key=lambda each: each["p_value"])["line"]
        meaning = f"The data deny that {QUESTIONS[test]}, most of all at {worst}. {CAUSES[test]}"
    else:
        meaning = f"The data do not deny that {QUESTIONS[test]}."
    return {"name": f"Test {test}", **total, "meaning": meaning, "tables": tables}
