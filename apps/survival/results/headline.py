"""A fit's answer: one sentence, a table of its cohorts, the checks that failed, and the cautions.

Every number is a stored estimate, or a stored count of fish.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from apps.survival.engine import COHORT_SURVIVAL, DROP, KEEP, By, Cause, Estimate, Result
from apps.survival.results.document import Row, Table, Words, number, table
from apps.survival.results.outlook import still_to_come
from apps.survival.results.sections.checks import failures
from apps.survival.wording import (
    LOSSES,
    corrections_of,
    estimates_of,
    fish_with,
    group_of,
    in_hundreds,
    is_timed,
    label_of,
)
from smoltweb.common.text import capital, listed

MOST_ENDS = MOST_NAMED = 3
MOST_ROWS_OPEN = 12
NOTES = {"borrowed": "borrowed", "boundary": "at a boundary"}
BORROWED = "It rests on an informative prior or on other years, not on these fish alone."
WORTH_SAYING = 0.005  # of a line's passages
MINOR_CAUSE = 0.1  # of what the chief one hid; below it, a cause is left to the tables


@dataclass(frozen=True)
class Headline:
    sentence: str
    table: Table
    failures: list[str]
    cautions: list[str]
    correction: str = ""  # what passage times did to the answer

    @property
    def sentences(self) -> list[str]:
        return [self.sentence, *self.failures, *self.cautions, *filter(None, [self.correction])]

    def blocks(self) -> Iterator[Words | Table]:
        yield Words(self.sentence, "lead")
        if self.correction:
            yield Words(self.correction)
        yield from (Words(f"A check failed. {text}", "error") for text in self.failures)
        yield self.table
        yield from (Words(text, "warning") for text in self.cautions)

    @property
    def is_table_small(self) -> bool:
        return len(self.table.rows) <= MOST_ROWS_OPEN


@dataclass(frozen=True, eq=False)
class Cohort:
    """One kind of fish from one place, with its survival to each line that all must pass, in order."""

    start: str
    by: By
    stages: dict[str, Estimate]

    def estimate(self, line: str | None) -> Estimate | None:
        """A survival that the model fixes is no answer."""
        row = self.stages.get(line or "")
        return row if row and row["estimate"] is not None and row["status"] != "fixed" else None

    def minimum(self, line: str) -> float:
        row = self.stages[line]
        return row["fish_arrived"] / row["fish_entered"]

    def is_exceeded(self, row: Estimate) -> bool:
        """Is the minimum that is quoted for a lower line above this estimate, as both are rounded?"""
        return any(
            float(_rounded_down(self.minimum(line))) > float(in_hundreds(row["estimate"]))
            for line in self.reached_below(row["to"])[-1:]
        )

    @property
    def reached(self) -> list[str]:
        return [line for line, row in self.stages.items() if row.get("fish_arrived")]

    @property
    def lost_before(self) -> str | None:
        """The first line at and below which none was heard, though lines there listened."""
        unheard = (line for line, row in self.stages.items() if row.get("fish_arrived") == 0)
        line = next((line for line in unheard if self.stages[line]["fish_listened_for"]), None)
        # Silence says nothing of fish that had not yet come, or whose tags had died.
        return None if self.unheard_from and line not in self.above(self.unheard_from) else line

    @property
    def unheard_from(self) -> str | None:
        """The first line below its last estimate at which too little of the run was heard to tell."""
        lines = list(self.stages)
        last = max((at for at, line in enumerate(lines) if self.estimate(line)), default=-1)
        unheard = (
            line for line in lines[last + 1 :] if self.stages[line].get("reason_code") == Cause.RUN_NOT_HEARD
        )
        return next(unheard, None)

    def above(self, line: str) -> list[str]:
        lines = list(self.stages)
        return lines[: lines.index(line)]

    def reached_below(self, line: str | None) -> list[str]:
        lines = list(self.stages)
        below = lines[lines.index(line) + 1 :] if line in lines else lines
        return [each for each in self.reached if each in below]


def headline_of(result: Result) -> Headline:
    telling = _Telling(result)
    cautions = list(telling.cautions())
    return Headline(telling.sentence(), telling.table(), failures(result), cautions, telling.correction())


def _cohorts(result: Result) -> list[Cohort]:
    found: dict[tuple[str, frozenset], Cohort] = {}
    own = estimates_of(result, COHORT_SURVIVAL)
    # Releases 0.1.0 and 0.2.0 stored only cumulative survival.
    rows = own or [
        row
        for row in estimates_of(result, "cumulative_survival")
        if not (row.get("predictive") or row.get("on_branch"))
    ]
    for row in rows:
        key = row["from"], frozenset(row["by"].items())
        found.setdefault(key, Cohort(row["from"], row["by"], {})).stages[row["to"]] = row
    if own:
        return list(found.values())
    # Such a row names only the categories that it depends on, so an upper line's serves several cohorts.
    return [
        Cohort(
            start,
            cohort.by,
            {row["to"]: row for row in rows if row["from"] == start and row["by"].items() <= kind},
        )
        for (start, kind), cohort in found.items()
        if not any(start == place and kind < other for place, other in found)
    ]


def _end(cohorts: list[Cohort]) -> str | None:
    """The furthest line to which half have an estimate: one year with a further line speaks for no other."""
    lines = dict.fromkeys(line for each in cohorts for line in each.stages)
    counts = {line: sum(bool(each.estimate(line)) for each in cohorts) for line in lines}
    answered = [line for line in lines if counts[line]]
    common = [line for line in answered if 2 * counts[line] >= len(cohorts)]
    return (common or answered)[-1] if answered else None


class _Telling:
    def __init__(self, result: Result) -> None:
        self.result, self.spec, self.is_ready_made = result, result["spec"], not result.get("migration")
        self.cohorts = _cohorts(result)
        if self.is_ready_made:  # later occasions' animals go a shorter way
            self.cohorts = [each for each in self.cohorts if each.start == self.cohorts[0].start]
        self.starts = list(dict.fromkeys(each.start for each in self.cohorts))
        ends = {start: _end([each for each in self.cohorts if each.start == start]) for start in self.starts}
        self.end_of = {each: ends[each.start] for each in self.cohorts}
        self.has_counts = bool(estimates_of(result, COHORT_SURVIVAL))
        # Cumulative survival is of one fish with these values, not of the fish released.
        self.held = "" if self.has_counts else listed(fish_with(self.spec.get("at") or {}), MOST_NAMED)
        self.forked = {row["from"] for row in result["estimates"] if row.get("on_branch")}
        self.plain = {row["id"]: each["plain"] for row, each in corrections_of(result, COHORT_SURVIVAL)}
        self.journeys: dict[str | None, list[Cohort]] = {}
        for cohort, end in self.end_of.items():
            if end or cohort.reached or cohort.lost_before:
                self.journeys.setdefault(end, []).append(cohort)

    def sentence(self) -> str:
        if not self.journeys:
            return self._no_answer()
        clauses = [self._journey(end, cohorts) for end, cohorts in list(self.journeys.items())[:MOST_ENDS]]
        if len(self.journeys) > MOST_ENDS:
            clauses.append("the table has the other release sites")
        is_provisional = any(row.get("provisional") for each in self.cohorts for row in each.stages.values())
        return capital("; ".join(clauses)) + (" (provisional)." if is_provisional else ".")

    def _journey(self, end: str | None, cohorts: list[Cohort]) -> str:
        lost = [each for each in cohorts if each.lost_before]
        are_some_lost = 0 < len(lost) < len(cohorts)
        further = self._further(end, [each for each in cohorts if each not in lost] or cohorts)
        said = [self._survived(end, cohorts)] if end else []
        if further and not are_some_lost:
            said.append(further)
        if lost and not are_some_lost:
            said.append(self._losses(lost, cohorts))
        text = f"{self._subject(cohorts)}, {listed(said)}" if said else self._subject(cohorts)
        if said and (names := self._differences(end, cohorts)):
            text += f", depending on {listed(names, MOST_NAMED)}"
        if are_some_lost:
            text += f"{';' if said else ','} {self._losses(lost, cohorts)}"
            text += f", and of the others {further}" if further else ""
        unheard = [each for each in cohorts if each.unheard_from]
        if end and (
            lacking := [each for each in cohorts if not each.estimate(end) and each not in lost + unheard]
        ):
            text += f"; for {self._some(lacking, cohorts)} survival to {self._place(end)} cannot be estimated"
        if not self.has_counts and (last := list(cohorts[0].stages)[-1]) != end:
            text += f"; this leaves out the way on to {self._place(last)}"
        return f"{text}; {self._unheard(unheard, cohorts)}" if unheard else text

    def _unheard(self, unheard: list[Cohort], cohorts: list[Cohort]) -> str:
        lines = {each: line for each in unheard if (line := each.unheard_from)}
        whose = "" if unheard == cohorts else f"for {self._some(unheard, cohorts)} "
        places = listed(lines.values(), MOST_NAMED, last="or")
        text = f"{whose}too little of the run was heard to estimate survival to {places}"
        shares = [each.minimum(line) for each, line in lines.items()]
        is_said = unheard == cohorts and all(each.reached[-1:] == [line] for each, line in lines.items())
        if max(shares) and not is_said:
            text += f", which at least {_span(map(_rounded_down, (min(shares), max(shares))))} reached"
        return text

    def _subject(self, cohorts: list[Cohort]) -> str:
        fish = "animals" if self.is_ready_made else "fish"
        entered = "first heard" if self.spec.get("unheard") == DROP else "released"
        starts = list(dict.fromkeys(each.start for each in cohorts))
        if len(starts) == 1 or starts != self.starts:
            entered += f" at {listed(map(self._place, starts), MOST_NAMED)}"
        if len(cohorts) == 1 and cohorts[0].by:
            entered += f" ({_group(cohorts[0].by)})"
        return f"for {fish} with {self.held}, {entered}" if self.held else f"of every 100 {fish} {entered}"

    def _survived(self, end: str, cohorts: list[Cohort]) -> str:
        rows = [row for each in cohorts if (row := each.estimate(end))]
        # A cohort that vanished may have no estimate. It must not leave the range to those that did well.
        shares = [row["estimate"] for row in rows] + [each.minimum(end) for each in self._counted(cohorts)]
        span, place = _span(map(in_hundreds, (min(shares), max(shares)))), self._place(end)
        text = f"the chance of surviving to {place} was {span} in 100"
        if not self.held:
            is_forecast = any(map(self._is_forecast, rows))
            text = f"{span} {'are expected to survive' if is_forecast else 'survived'} to {place}"
        if len(rows) == len(shares) and len({(row["estimate"], row["lower"]) for row in rows}) == 1:
            text += f" (95% interval {_interval(rows[0])})"
        return text

    def _is_forecast(self, row: Estimate) -> bool:
        return is_timed(self.result) and any(
            each["line"] == row["to"] and each["to_come"] >= WORTH_SAYING
            for each in still_to_come(self.result, row["by"])
        )

    def correction(self) -> str:
        if not is_timed(self.result):
            return ""
        every = self.result["timing"]["lines"]
        worst = {cause: max((each["lost"][cause] for each in every), default=0) for cause in LOSSES}
        causes = [cause for cause in LOSSES if worst[cause] >= MINOR_CAUSE * max(worst.values())]
        is_over = all(each["to_come"] < WORTH_SAYING for each in every)
        when = listed((LOSSES[cause].when for cause in causes), last="or")
        text = f"The estimates allow for fish that {'passed' if is_over else 'pass'} unheard {when}."
        rows = [row for each, end in self.end_of.items() if (row := each.estimate(end))]
        plain = [self._plain(row) for row in rows]
        if not (known := [share for share in plain if share is not None]) or len(known) < len(plain):
            return text
        if [*map(in_hundreds, known)] == [in_hundreds(row["estimate"]) for row in rows]:
            return f"{text} Here the plain model gives the same."
        span = _span(map(in_hundreds, (min(known), max(known))))
        return f"{text} The plain model, which does not, gives {span}."

    def _plain(self, row: Estimate | None) -> float | None:
        return self.plain[row["id"]]["estimate"] if row and row.get("id") in self.plain else None

    def _counted(self, cohorts: list[Cohort]) -> list[Cohort]:
        """Those that stand in a range by their minimum."""
        ends = self.end_of
        return [each for each in cohorts if ends[each] and each.lost_before and not each.estimate(ends[each])]

    def _further(self, end: str | None, cohorts: list[Cohort]) -> str:
        """What is known without a model, of the way below the last estimate."""
        if not (lines := max((each.reached_below(end) for each in cohorts), key=len)):
            return ""
        last = lines[-1]
        shares = [each.minimum(last) for each in cohorts if last in each.reached]
        text = f"at least {_span(map(_rounded_down, (min(shares), max(shares))))} reached {self._place(last)}"
        # Those that have no estimate either get a clause of their own.
        if any(last not in each.reached and (not end or each.estimate(end)) for each in cohorts):
            text += f" (in {len(shares)} of {len(cohorts)} groups)"
        return text

    def _losses(self, lost: list[Cohort], cohorts: list[Cohort]) -> str:
        by_words: dict[str, list[Cohort]] = {}
        for each in lost:
            by_words.setdefault(self._loss(each), []).append(each)
        if len(by_words) == 1 and lost == cohorts:
            return self._loss(lost[0])
        if len(by_words) > 2:
            return f"for {self._some(lost, cohorts)} none was heard at the last line"
        return listed(f"for {self._some(own, cohorts)} {words}" for words, own in by_words.items())

    def _loss(self, cohort: Cohort) -> str:
        if not (line := cohort.lost_before):
            return ""
        if cohort.start in self.forked:  # some may have been heard on a branch
            return f"none was heard at or below {self._place(line)}"
        last = self._place([cohort.start, *cohort.reached][-1])
        return f"none was seen after {last}" if self.is_ready_made else f"none was heard below {last}"

    def _differences(self, end: str | None, cohorts: list[Cohort]) -> list[str]:
        """What tells the cohorts apart, if their numbers differ."""

        def numbers(cohort: Cohort) -> object:
            row = cohort.estimate(end)
            return row and row["estimate"], [cohort.minimum(line) for line in cohort.reached_below(end)[-1:]]

        if all(numbers(each) == numbers(cohorts[0]) for each in cohorts):
            return []
        names = dict.fromkeys(name for each in cohorts for name in each.by)
        found = [label_of(name) for name in names if len({each.by.get(name) for each in cohorts}) > 1]
        if _sites_differ(cohorts):
            found.append("first line" if self.spec.get("unheard") == DROP else "release site")
        return found

    def _some(self, some: list[Cohort], cohorts: list[Cohort]) -> str:
        for name in some[0].by:  # such as one year, in every river
            levels = sorted({each.by.get(name, "") for each in some})
            alike = [each for each in cohorts if each.by.get(name, "") in levels]
            if all(levels) and len(levels) <= MOST_NAMED and len(alike) == len(some) < len(cohorts):
                return listed(_group({name: level}) for level in levels)
        if len(some) > 2:
            return f"{len(some)} of {len(cohorts)} groups"
        return " and ".join(map(self._name, some))

    def _name(self, cohort: Cohort) -> str:
        parts = [_group(cohort.by), f"from {cohort.start}" if _sites_differ(self.cohorts) else ""]
        return " ".join(filter(None, parts)).removeprefix("from ") or "the other fish"

    def _place(self, name: str) -> str:
        return f"occasion {name}" if self.is_ready_made else name

    def _no_answer(self) -> str:
        rows = estimates_of(self.result, "cumulative_survival")
        if any(row["estimate"] is not None and row.get("on_branch") for row in rows):
            return "Survival over all routes cannot be estimated, though survival along some branches can."
        reason = next((row["reason"] for row in rows if row["estimate"] is None), "")
        if rows and not reason:
            return "Survival from release is fixed by the model, and so was not estimated."
        return f"Survival from release cannot be estimated to any line. {reason}".strip()

    def table(self) -> Table:
        ends = [end for end in self.journeys if end]
        heading = f"Of 100, to {self._place(ends[0])}" if len(ends) == 1 else "Of 100"
        kinds = [label_of(name) for name in dict.fromkeys(name for each in self.cohorts for name in each.by)]
        if _sites_differ(self.cohorts):
            kinds.append("from")

        def cells(cohort: Cohort) -> Row:
            end = self.end_of[cohort]
            row = cohort.estimate(end)
            further = cohort.reached_below(end if row else None)[-1:]
            known = [
                f"{each['fish_arrived']:,} of {each['fish_entered']:,} reached {self._place(each['to'])}"
                for each in (cohort.stages[to] for to in further)
            ]
            plain = self._plain(row)
            return {
                capital(", ".join(kinds)): self._name(cohort) if kinds else "",
                "Fish": next(iter(cohort.stages.values())).get("fish_entered"),
                "To": self._place(end) if end and len(ends) > 1 else "",
                heading: number(in_hundreds(row["estimate"]) if row else None),
                "95% interval": number(_interval(row) if row else None),
                "Plain model": number(None if plain is None else in_hundreds(plain)),
                "Known from detections": "; ".join(filter(None, [*known, self._loss(cohort)])),
                "Note": NOTES.get(row["status"], "") if row else self._instead(cohort),
            }

        ordered = sorted(self.cohorts, key=lambda each: self.starts.index(each.start))
        return table("Survival from release", map(cells, ordered if self.journeys else ()))

    def _instead(self, cohort: Cohort) -> str:
        why = "too little of the run heard" if cohort.unheard_from else "not estimable"
        if row := cohort.estimate(_end([cohort])):
            return f"{why}; to {self._place(row['to'])}, {in_hundreds(row['estimate'])} ({_interval(row)})"
        return why

    def cautions(self) -> Iterator[str]:
        quoted = {each: row for each, end in self.end_of.items() if (row := each.estimate(end))}
        if self.journeys and not quoted:
            yield self._no_answer()
        told = [each.start for cohorts in self.journeys.values() for each in cohorts]
        if told and (untold := [start for start in self.starts if start not in told]):
            yield f"There is no estimate from {listed(untold, MOST_NAMED)}."
        if counted := self._counted(self.cohorts):
            yield (
                f"For {self._some(counted, self.cohorts)} there is no estimate that far, so the range takes "
                "the fish known to have arrived. Check that the lines below were working."
            )
        if low := [each for each, row in quoted.items() if each.is_exceeded(row)]:
            whose = "" if len(low) == len(quoted) else f" for {self._some(low, self.cohorts)}"
            yield (
                f"More fish are known to have arrived than the estimate{whose} says. It is the chance for "
                "such a fish, and rests also on the model and any prior."
            )
        borrowed: dict[str, list[Cohort]] = {}
        for cohort, row in quoted.items():
            if row["status"] == "borrowed":
                borrowed.setdefault(row.get("reason") or BORROWED, []).append(cohort)
        for reason, own in borrowed.items():
            whose = "" if len(own) == len(quoted) else f" for {self._some(own, self.cohorts)}"
            yield f"The estimate{whose} is borrowed. {reason}"
        if self.journeys and self.spec.get("unheard") not in (None, KEEP, DROP):
            yield "Fish that were never heard are left out, so this is too high for all fish released."
        if any("adjusted" in row and row["adjusted"]["eaten"] for row in quoted.values()):
            yield "Eaten fish count as survivors wherever a predator carried their tags."


def _sites_differ(cohorts: list[Cohort]) -> bool:
    """Does a release site say more than its river does?"""
    sites = {(each.by.get("river"), each.start) for each in cohorts}
    return len(sites) > len({river for river, _ in sites})


def _group(by: By) -> str:
    named = [
        level if name == "species" else group_of({"by": {label_of(name): level}})
        for name, level in by.items()
    ]
    return " ".join(named) if by.keys() <= {"river", "year", "species"} else ", ".join(named)


def _rounded_down(share: float) -> str:
    """So that "at least" stays true."""
    hundreds = round(100 * share, 6)
    return str(math.floor(hundreds)) if hundreds >= 1 else f"{math.floor(100 * hundreds) / 100:g}"


def _span(ends: Iterable[str]) -> str:
    return " to ".join(dict.fromkeys(ends))


def _interval(row: Estimate) -> str:
    return f"{in_hundreds(row['lower'])} to {in_hundreds(row['upper'])}"
