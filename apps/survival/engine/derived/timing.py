"""What a fit says of passage times: the share lost at each line, what is to come, and the corrections."""

from datetime import datetime
from typing import Any, cast
from zoneinfo import ZoneInfo

import numpy as np

from apps.survival.engine.derived.tag_life import tag_life_drawings, tag_life_rows
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.quantities import COHORT_SURVIVAL, MINIMUM_SURVIVAL
from apps.survival.engine.estimands.result import WarningCode, warn
from apps.survival.engine.estimands.result_types import By, Drawings, Estimate, Result
from apps.survival.engine.estimands.timing_types import Arrivals, Correction, LineTiming, Losses, Timing
from apps.survival.engine.likelihood.passage.exposure import Passing
from apps.survival.engine.likelihood.passage.passages import Run, passages_of, timed_runs
from apps.survival.engine.spec.specification import NO_CURVE

DRAWN_BINS = 60
FEWEST_TIMED = 5  # fish heard at a line, before it is said when the rest will come
SOME = 0.005  # of a run
NOTHING_LOST: Losses = {"gaps": 0.0, "tags": 0.0, "season_end": 0.0}


def add_timing(model: Model, result: Result, drawings: Drawings) -> None:
    timing: Timing = {"used": False, "lines": [], "corrections": [], "tag_life": [], "censored_fish": 0}
    result["timing"] = timing
    if not model.spec.timing:
        timing["reason"] = "The specification leaves passage times out."
        return
    passages, timed, data = passages_of(model), timed_runs(model), model.data
    if passages.legs is None:
        timing["reason"] = "These histories have no times."
        return
    warn(result, WarningCode.TAG_LIFE, passages.lives.warnings)
    timing["tag_life"] = tag_life_rows(data, passages.lives)
    timing["lines"] = [row for run in passages.runs for row in _lines(model, run)]
    if passages.lives.curves:
        drawings["tag_life"] = tag_life_drawings(data, passages.lives)
    if not timed:
        but = ", unless to tags, whose life the specification leaves out"
        timing["reason"] = f"Next to no passage was lost{but if model.spec.tag_life == NO_CURVE else ''}."
        return
    timing["used"] = True
    timing["censored_fish"] = sum(
        int(data.freq[run.cohort.fish] @ np.isfinite(run.cohort.entries.rated_life))
        for run in timed
        if any(each.share(1 - each.working) > SOME for each in run.fitted.values())
    )
    drawings["arrivals"] = [_arrivals(model, run, line) for run in timed for line in _reported(run)]


def _by(model: Model, run: Run) -> By:
    variables = model.variables
    return {
        name: variables.fish(name).take(run.cohort.fish[:1]).texts()[0] for name in variables.cohort_names
    }


def _reported(run: Run) -> list[int]:
    """A line that was not there in some year has lost nothing."""
    cohort, places = run.cohort, run.cohort.river.places
    awaited = {line for fish in cohort.fish.tolist() for line in cohort.data.animals[fish].pending}
    lines = [line for line in cohort.lines if cohort.is_listening[:, line].any() or places[line] in awaited]
    return sorted(lines, key=lambda line: cohort.data.lines.index(places[line]))


def _lines(model: Model, run: Run) -> list[LineTiming]:
    rows, by = [], _by(model, run)
    for line in _reported(run):
        name = model.data.river.places[line]
        row: LineTiming = {"line": name, "by": by, "lost": NOTHING_LOST.copy(), "heard": 1.0, "to_come": 0.0}
        rows.append(row)
        if run.is_whole:
            continue
        passing = run.passing[line]
        in_season = passing.before(passing.end)
        on = np.minimum(passing.on, in_season)
        # A tag that died before the season's end is the first cause of what is lost after it.
        until_the_end = np.maximum(
            passing.working, (passing.working * (in_season < 1)).max(axis=1, keepdims=True)
        )
        row["heard"] = round(passing.share(on * passing.working), 4)
        row["lost"] = {
            "gaps": round(passing.share((in_season - on) * passing.working), 4),
            "tags": round(passing.share(1 - until_the_end), 4),
            "season_end": round(passing.share((1 - in_season) * until_the_end), 4),
        }
        if name in model.data.awaited:
            since = max(model.data.awaited[name], passing.end)
            row["to_come"] = round(passing.share(1 - passing.before(since)), 4)
            if row["to_come"] > SOME and np.count_nonzero(run.cohort.legs.end == line) >= FEWEST_TIMED:
                half, most = (_date(each, model.data.zone) for each in _quantiles(passing, since, [0.5, 0.9]))
                row["expected"] = {"half": half, "nine_tenths": most}
    return rows


def _quantiles(passing: Passing, since: float, shares: list[float]) -> np.ndarray:
    """The times by which these shares of the passages after `since` have been made."""
    times = since + np.append(0, np.geomspace(0.01, max(passing.edges.max() - since, 1), 400))
    counts = passing.by_then(times)
    return np.interp(counts[0] + np.multiply(shares, counts[-1] - counts[0]), counts, times)


def _date(days: float, zone: str) -> str:
    return datetime.fromtimestamp(days * 86400, ZoneInfo(zone or "UTC")).date().isoformat()


def _arrivals(model: Model, run: Run, line: int) -> Arrivals:
    cohort, passing = run.cohort, run.fitted[line]
    is_heard = cohort.legs.end == line
    times = (cohort.legs.time + cohort.legs.days)[is_heard]
    first, last = cohort.entries.time.min(), _quantiles(passing, cohort.entries.time.min(), [0.98])[0]
    last = max(last, times.max(initial=first + 0.1))
    step = (last - first) / DRAWN_BINS
    step = np.ceil(step) if step > 0.5 else np.ceil(step * 24) / 24  # whole days, or whole hours
    edges = np.floor(first / step) * step + step * np.arange(np.ceil((last - first) / step) + 2)
    heard = run.at_mode.detection[line] * passing.on * passing.working
    return {
        "line": cohort.river.places[line],
        "by": _by(model, run),
        "edges": edges.round(5).tolist(),
        "heard": np.histogram(times, edges, weights=cohort.freq[is_heard])[0].astype(int).tolist(),
        "passing": np.diff(passing.by_then(edges)).round(2).tolist(),
        "expected": np.diff(passing.by_then(edges, heard)).round(2).tolist(),
        "gaps": cohort.listening[line].gaps(first, edges[-1]),  # it knows nothing before the first release
        "zone": model.data.zone or "UTC",
    }


def corrections(result: Result, plain: Result) -> list[Correction]:
    """`plain` is the same fit without passage times."""
    others, found = {_key(row): row for row in plain["estimates"]}, []
    for row in result["estimates"]:
        other = others.get(_key(row))
        if (
            other is None
            or row.get("predictive")
            or row["quantity"] == MINIMUM_SURVIVAL
            or row["status"] == "fixed"
        ):
            continue
        correction: Correction = {
            "id": row["id"],
            "plain": {"estimate": other["estimate"], "lower": other["lower"], "upper": other["upper"]},
        }
        if row["quantity"] == COHORT_SURVIVAL and None not in (row["estimate"], other["estimate"]):
            correction["causes"] = _causes(
                row, row["estimate"] - other["estimate"], result["timing"]["lines"]
            )
        found.append(correction)
    return found


def _key(row: Estimate) -> tuple[Any, ...]:
    names = "quantity", "from", "to", "line", "via", "predictive"
    return *(row.get(name) for name in names), *sorted(row["by"].items())


def _causes(row: Estimate, change: float, lines: list[LineTiming]) -> Losses:
    """By the passages that each hid at the row's line; or, where next to none was, at the others."""
    own = [
        each
        for each in lines
        if all(row["by"].get(name, level) == level for name, level in each["by"].items())
    ]
    lost = np.zeros(len(NOTHING_LOST))
    for each in own:
        lost += np.array(list(each["lost"].values())) * (1 if each["line"] == row["to"] else SOME)
    parts = change * lost / (lost.sum() or 1)
    return cast(Losses, dict(zip(NOTHING_LOST, parts.round(7).tolist(), strict=True)))
