"""A fit's answer in a few plain sentences. Every number is a stored estimate, or the gap between two."""

from collections import Counter
from dataclasses import dataclass

from apps.survival.engine import Estimate, Result
from apps.survival.models import Fit
from apps.survival.wording import fish_with, group_of, is_averaged, label_of
from smoltweb.common.text import listed

MOST_ENDS = MOST_NAMED = 3
UNCONVERGED = "This fit did not converge, so do not rely on these numbers."


@dataclass(frozen=True)
class Journey:
    """Cumulative survival from one place, to each line down to the furthest that has an answer."""

    start: str
    stages: dict[str, list[Estimate]]

    @property
    def end(self) -> str:
        return list(self.stages)[-1]

    @property
    def rows(self) -> list[Estimate]:
        return self.stages[self.end]


def headline(fit: Fit) -> list[str]:
    """Empty until the fit has a result."""
    return headline_of(fit.result) if fit.result else []


def headline_of(result: Result) -> list[str]:
    return findings(result) if result["diagnostics"]["converged"] else [UNCONVERGED, *findings(result)]


def findings(result: Result) -> list[str]:
    """The headline without a word of convergence, for a page that has its own."""
    journeys = _journeys(result)
    if not journeys:
        return [_no_answer(result)]
    ends = list(dict.fromkeys(each.end for each in journeys))
    found = []
    for end in ends[:MOST_ENDS]:
        own = [each for each in journeys if each.end == end]
        found += _survived(result, own, is_all=len(ends) == 1)
    if further := ends[MOST_ENDS:]:
        found.append(f"Other fish were followed to {listed(further, MOST_NAMED)}: see cumulative survival.")
    told = [each for each in journeys if each.end in ends[:MOST_ENDS]]
    rows = [row for each in told for row in each.rows if _is_known(row)]
    return [*found, *_greatest_loss(result, told), *_unanswered(result, journeys), *_cautions(result, rows)]


def _cumulative(result: Result) -> list[Estimate]:
    rows = result["estimates"]
    return [row for row in rows if row["quantity"] == "cumulative_survival" and not row.get("predictive")]


def _is_known(row: Estimate) -> bool:
    return row["estimate"] is not None


def _is_ready_made(result: Result) -> bool:
    return not result.get("migration")


def _journeys(result: Result) -> list[Journey]:
    by_start: dict[str, dict[str, list[Estimate]]] = {}
    for row in _cumulative(result):
        if not row.get("on_branch"):  # which is of the fish that took that branch, not of those released
            by_start.setdefault(row["from"], {}).setdefault(row["to"], []).append(row)
    found = []
    for start, stages in by_start.items():
        shares = [
            sum(map(_is_known, rows)) / len(rows)
            if any(_is_known(row) and row["status"] != "fixed" for row in rows)
            else 0
            for rows in stages.values()
        ]
        # One year with a further line does not speak for the rest.
        reached = [at for at, share in enumerate(shares) if share >= 0.5]
        if reached := reached or [at for at, share in enumerate(shares) if share]:
            found.append(Journey(start, dict(list(stages.items())[: reached[-1] + 1])))
    return found[:1] if _is_ready_made(result) else found  # later occasions' animals go a shorter way


def _survived(result: Result, journeys: list[Journey], is_all: bool) -> list[str]:
    every = [row for each in journeys for row in each.rows]
    rows = sorted(filter(_is_known, every), key=lambda row: row["estimate"])
    low, high, starts = rows[0], rows[-1], [each.start for each in journeys]
    entered = "first heard" if result["spec"].get("unheard") == "drop" else "released"
    fish = f"{'animals' if _is_ready_made(result) else 'fish'} {entered}"
    if len(starts) == 1 or not is_all:
        fish += f" at {listed([_place(result, start) for start in starts], MOST_NAMED)}"
    end = _place(result, journeys[0].end)
    if len({(row["estimate"], row["lower"], row["upper"]) for row in rows}) == 1:
        group = f" ({_group(low)})" if len(rows) == 1 and low["by"] else ""
        found = [f"Of every 100 {fish}{group}, {_count(low)} survived to {end} ({_interval(low)})."]
    else:
        place = "release site" if entered == "released" else "first line"
        rivers = {(row["from"], row["by"].get("river")) for row in rows}
        implied = ("river", "release_site") if len(starts) > 1 and len(rivers) == len(starts) else ()
        names = [place] if len(starts) > 1 else []
        names += [
            label_of(name)
            for name in dict.fromkeys(name for row in rows for name in row["by"])
            if len({row["by"].get(name) for row in rows}) > 1 and name not in implied
        ]

        def named(row: Estimate) -> str:
            label = ", ".join(filter(None, [row["from"] if len(starts) > 1 else "", _group(row, implied)]))
            return f"{label or 'the other fish'} ({_count(row)}, {_interval(row)})"

        depending = f", depending on {listed(names, MOST_NAMED)}" if names else ""
        found = [
            f"Of every 100 {fish}, {_span(low['estimate'], high['estimate'])} survived to {end}{depending}.",
            f"Survival was lowest for {named(low)} and highest for {named(high)}.",
        ]
    if lacking := len(every) - len(rows):
        found.append(f"For {lacking} of {len(every)} groups, survival to {end} cannot be estimated.")
    return found


def _losses(journey: Journey, last: Estimate) -> dict[tuple[str, str], float]:
    """The share of the fish that set out which each stretch took. A stretch passes over what is unknown."""
    place, alive, found = journey.start, 1.0, {}
    for end, rows in journey.stages.items():
        alike = [row for row in rows if row["by"].items() <= last["by"].items()]
        if alike and _is_known(row := max(alike, key=lambda row: len(row["by"]))):
            found[place, end] = alive - row["estimate"]
            place, alive = end, row["estimate"]
    return found


def _greatest_loss(result: Result, journeys: list[Journey]) -> list[str]:
    losses = [_losses(each, row) for each in journeys for row in each.rows if _is_known(row)]
    worst = [max(each.items(), key=lambda pair: pair[1]) for each in losses]
    counts = Counter(stretch for stretch, lost in worst if lost >= 0.005)
    if not counts or all(len(each) == 1 for each in losses):
        return []
    stretch, count = counts.most_common(1)[0]
    if len(worst) > 1 and count == 1:
        return ["The stretch with the greatest loss differed from group to group."]
    lost = [share for each, share in worst if each == stretch]
    where = f"between {_place(result, stretch[0])} and {_place(result, stretch[1])}"
    size = f"about {_span(min(lost), max(lost))} of the 100"
    if count == len(worst):
        return [f"The greatest loss was {where}: {size}."]
    return [f"In {count} of {len(worst)} groups the greatest loss was {where}: {size}."]


def _unanswered(result: Result, journeys: list[Journey]) -> list[str]:
    if _is_ready_made(result):
        return []
    answered = {each.start for each in journeys}
    starts = list(dict.fromkeys(row["from"] for row in _cumulative(result) if row["from"] not in answered))
    return [f"There is no such estimate from {listed(starts, MOST_NAMED)}."] if starts else []


def _cautions(result: Result, rows: list[Estimate]) -> list[str]:
    def some(count: int) -> str:
        return "The estimate" if count == len(rows) else f"For {count} of {len(rows)} groups the estimate"

    spec, found = result["spec"], []
    if count := sum(row["status"] == "borrowed" for row in rows):
        found.append(
            f"{some(count)} rests on an informative prior or on other years, not on these fish alone."
        )
    if count := sum(bool(row.get("provisional")) for row in rows):
        found.append(f"{some(count)} is provisional, and may rise with the next download.")
    if spec.get("unheard") not in (None, "keep", "drop"):
        found.append("Fish that were never heard are left out, so it is too high for all fish released.")
    if any("adjusted" in row and row["adjusted"]["eaten"] for row in rows):
        found.append("Eaten fish count as survivors wherever a predator carried their tags.")
    if at := spec.get("at"):
        found.append(f"These numbers are for fish with {listed(fish_with(at), MOST_NAMED)}.")
    if is_averaged(result):
        found.append(f"Estimates are averaged over {len(result['models'])} models.")
    return found


def _no_answer(result: Result) -> str:
    rows = _cumulative(result)
    if any(_is_known(row) and row.get("on_branch") for row in rows):
        return "Survival over all routes cannot be estimated, though survival along some branches can."
    reason = next((row["reason"] for row in rows if row.get("reason")), "")
    if rows and not reason:
        return "Survival from release is fixed by the model, and so was not estimated."
    return f"Survival from release cannot be estimated to any line. {reason}".strip()


def _place(result: Result, name: str) -> str:
    return f"occasion {name}" if _is_ready_made(result) else name


def _group(row: Estimate, without: tuple[str, ...] = ()) -> str:
    by = {label_of(name): level for name, level in row["by"].items() if name not in without}
    return group_of({"by": by})


def _hundreds(share: float) -> str:
    """Nearly all is not all, and nearly none is not none."""
    return f"{100 * share:.{int(0.0005 <= min(share, 1 - share) <= 0.005)}f}"


def _count(row: Estimate) -> str:
    return _hundreds(row["estimate"])


def _span(low: float, high: float) -> str:
    return " to ".join(dict.fromkeys(map(_hundreds, (low, high))))


def _interval(row: Estimate) -> str:
    if row["status"] == "fixed":
        return "fixed by the model"
    return f"95% interval {_hundreds(row['lower'])} to {_hundreds(row['upper'])}"
