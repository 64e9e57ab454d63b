"""A set's estimates side by side. Only each result's `estimates` are read, so any method will do."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from apps.survival.engine import AS_HEARD, CAUTION, KEEP, Adjusted, Estimate
from apps.survival.models import Across, FitSet
from apps.survival.results.document import Cell, Row, Table, number, table
from apps.survival.results.sections.checks import failures
from apps.survival.results.terminal import table_text
from apps.survival.sensitivity.creating import ADJUSTED, LABELS
from apps.survival.wording import QUANTITIES, Shown, group_of, is_timed, key_of, place_of, shown
from smoltweb.common.spreadsheets import csv_lines
from smoltweb.common.text import listed

FROM_RELEASE = ("cohort_survival", "cumulative_survival")  # which can be adjusted for eaten fish
COMPARED = (
    *FROM_RELEASE,
    *("minimum_survival", "survival", "survival_after_release", "route", "route_survival", "detection"),
)
PLACE = ("quantity", "from", "to", "line")
NUMBERS = ("estimate", "lower", "upper", "status", "provisional", "shared", "reason")


def way_names(fit_set: FitSet) -> list[str]:
    names = [member.way for member in fit_set.ways]
    return [names[0], ADJUSTED, *names[1:]] if fit_set.across == Across.PREDATION else names


@dataclass
class Compared:
    """One place and kind of fish, with the estimate of each way that has finished."""

    first: Estimate  # whichever came first; it names the place and the kind
    ways: dict[str, Estimate] = field(default_factory=dict)
    adjustment: Adjusted | None = None  # that gave the adjusted way

    def numbers(self, way: str) -> dict[str, object]:
        """As the API and the CSV give them."""
        own = {name: value for name, value in self.ways[way].items() if name in NUMBERS}
        return {**own, **(self.adjustment or {"eaten": 0})} if way == ADJUSTED else own

    def as_json(self) -> dict[str, object]:
        heading = {key: value for key, value in self.first.items() if key in (*PLACE, "via", "by")}
        return {**heading, "ways": {way: self.numbers(way) for way in self.ways}}


def side_by_side(fit_set: FitSet) -> list[Compared]:
    rows: dict[object, Compared] = {}
    for member in fit_set.ways:
        for stored in member.fit.result["estimates"] if member.fit.result else ():
            if stored["quantity"] not in COMPARED or stored.get("predictive"):
                continue
            estimate = stored.copy()
            adjustment = estimate.pop("adjusted", None)  # here it is a way of its own
            row = rows.setdefault(key_of(estimate), Compared(estimate))
            row.ways[member.way] = estimate
            if member.way == AS_HEARD and estimate["quantity"] in FROM_RELEASE:
                row.ways[ADJUSTED], row.adjustment = _adjusted(estimate, adjustment), adjustment
    return sorted(rows.values(), key=lambda row: COMPARED.index(row.first["quantity"]))


def _adjusted(estimate: Estimate, by: Adjusted | None) -> Estimate:
    if by is None:  # with no eaten fish there is nothing to take off
        return estimate
    return estimate | {"estimate": by["estimate"], "lower": by["lower"], "upper": by["upper"]}


def cautions(fit_set: FitSet, rows: list[Compared]) -> list[str]:
    """What a reader must know before comparing."""
    found = []
    if fit_set.is_stale:
        found.append(
            "The study's data have changed since these fits. Compare again to bring them up to date."
        )
    for member in fit_set.ways:
        label, job = LABELS[member.way], member.fit.job
        if member.fit.converged is False:
            found.append(f"{label}: the fit did not converge. Do not rely on its numbers.")
        elif member.fit.converged is None and not job.is_active:
            found.append(f"{label}: the fit has no result. {job.error or 'It was cancelled.'}")
        elif member.fit.converged and failures(member.fit.result):
            found.append(f"{label}: the fit failed a check. Its own page says which, and what to try.")
    finished = {LABELS[each.way]: each.fit.result for each in fit_set.ways if each.fit.result}
    timed = [f"“{label}”" for label, result in finished.items() if is_timed(result)]
    if 0 < len(timed) < len(finished):
        found.append(
            f"Passages that no line could hear are allowed for only under {listed(timed)}. That alone can "
            "part the estimates."
        )
    if is_provisional(rows):
        found.append(
            "Some estimates are provisional: fish could still reach a line after its latest download."
        )
    if fit_set.spec.get("unheard") not in (None, KEEP):
        found.append("Fish never heard after release are left out, so survival is not that of fish released.")
        if fit_set.across == Across.PREDATION:
            found.append(
                "With histories cut, a fish eaten before any line heard it is left out too, and is no death."
            )
    if fit_set.across == Across.PREDATION:
        eaten = fit_set.ways[0].screening["eaten_fish"]
        found.append(CAUTION if eaten else "No fish had been marked as eaten, so the three ways agree.")
    return found


def is_provisional(rows: list[Compared]) -> bool:
    return any(estimate.get("provisional") for row in rows for estimate in row.ways.values())


def tables(fit_set: FitSet, rows: list[Compared]) -> list[Table]:
    """One for each quantity, for the page and the command."""
    ways = way_names(fit_set)
    found = (
        table(QUANTITIES[name], (_cells(row, ways) for row in rows if row.first["quantity"] == name))
        for name in COMPARED
    )
    return [each for each in found if each.rows]


def _cells(row: Compared, ways: list[str]) -> Row:
    words = {way: shown(estimate) for way, estimate in row.ways.items()}
    cells = {way: _cell(own, row.adjustment if way == ADJUSTED else None) for way, own in words.items()}
    notes, reason = {own.note for own in words.values()}, ""
    if len(notes) == 1 and not any(own.estimate for own in words.values()):  # one reason serves all
        cells, reason = {way: Cell(own.status) for way, own in words.items()}, words.popitem()[1].reason
    return {
        "Reach" if "from" in row.first else "Line": place_of(row.first),
        "For": group_of(row.first),
        **{LABELS[way]: cells.get(way, "") for way in ways},
        "Why": reason,
    }


def _cell(words: Shown, adjustment: Adjusted | None) -> Cell:
    if not words.estimate:
        return Cell(words.status, note=words.reason)
    eaten = (
        f"{adjustment['eaten']} of {adjustment['fish']} eaten" if adjustment and adjustment["eaten"] else ""
    )
    text = f"{words.estimate} ({words.interval})" if words.interval else words.estimate
    return Cell(text, note=", ".join(filter(None, [eaten, words.status])))


def readable(fit_set: FitSet) -> str:
    """As the command prints it."""
    given = (
        {
            "Way": LABELS[each.way],
            "Fit": number(each.fit_id),
            "Visits rejected": each.screening["rejected_visits"],
            "Visits held": each.screening["held_visits"],
            "Fish eaten": each.screening["eaten_fish"],
            "Fish excluded": each.screening["excluded_fish"],
        }
        for each in fit_set.ways
    )
    every = [*tables(fit_set, side_by_side(fit_set)), table("What each fit was given", given)]
    return "\n\n".join(map(table_text, every))


def side_by_side_csv(fit_set: FitSet) -> Iterator[str]:
    """A line for each estimate and way, which carries what the page would warn of."""
    rows, stale = side_by_side(fit_set), fit_set.is_stale
    fits = {member.way: member.fit for member in fit_set.ways}
    categories = list(dict.fromkeys(name for row in rows for name in row.first["by"]))
    of_eaten = ["eaten", "fish"] if AS_HEARD in fits else []
    numbers = ["estimate", "lower", "upper", "status", *of_eaten, "reason"]
    of_forks = ["via", "shared"] if any("via" in row.first for row in rows) else []
    after = ["way", *numbers, "provisional", "converged", "stale", "fit", *of_forks]

    def cells(row: Compared, way: str) -> list[object]:
        fit, own = fits[AS_HEARD if way == ADJUSTED else way], row.ways[way]
        flags = [str(bool(each)).lower() for each in (own.get("provisional"), fit.converged, stale)]
        return [
            *map(own.get, PLACE),
            *map(own["by"].get, categories),
            way,
            *map(row.numbers(way).get, numbers),
            *flags,
            fit.pk,
            *([own.get("via"), str(bool(own.get("shared"))).lower()] if of_forks else []),
        ]

    header = [f"by_{name}" if name in (*PLACE, *after) else name for name in categories]
    return csv_lines([*PLACE, *header, *after], (cells(row, way) for row in rows for way in row.ways))
