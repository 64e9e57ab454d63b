"""Variables such as discharge_at_entry in a model: their rows on any day, and what they need of the data."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from apps.survival.engine.design.coverage import Coverage
from apps.survival.engine.design.daily.calendar import EVERY_RIVER
from apps.survival.engine.design.data import FitData
from apps.survival.engine.design.model import Model
from apps.survival.engine.design.predictor.expressions import Evaluator
from apps.survival.engine.design.variables import Frame, Variables
from apps.survival.engine.spec.errors import MissingValues, SpecError
from apps.survival.engine.spec.specification import Spec
from apps.tracks.rules.histories.conditions import AT_ENTRY, runs_of_days
from smoltweb.common.text import counted

MANY = 0.05  # of a cohort's known passages
PACES = (np.arange(20) + 0.5) / 20


def values_on(data: FitData, name: str, fish: np.ndarray, times: np.ndarray) -> np.ndarray:
    """A daily variable for these animals at these times, in days since 1970 UTC. The two broadcast."""
    return data.calendars[name].on(fish, np.asarray(times, float))


def day_variables(model: Model, component: str) -> list[str]:
    """The daily variables that this component's blocks use; none if the model has no such component."""
    return [name for name in model.fish_variables.get(component, ()) if name in model.variables.daily]


def rows_on_days(
    model: Model, component: str, fish: np.ndarray, reach: np.ndarray, values: dict[str, np.ndarray]
) -> tuple[sparse.csr_array, np.ndarray]:
    """Design rows over all the model's coefficients, and fixed values or NaN, with a value for each row.

    A row is a fish in a reach that lies ahead of it or, for detection, at that reach's end.
    """
    position = model.steps.position[model.steps.step_of[fish, reach]]
    rows = model.designs[component].rows(Frame(model.variables, component, fish, reach, position, values))
    return model.widen(component, rows.matrix), rows.fixed


def with_days_covered(spec: Spec, coverages: dict[str, Coverage], frames: dict[str, Frame]) -> FitData | None:
    """The data to fit instead, where a series lacks days and `missing` says what to do."""
    variables = frames["survival"].variables
    variables.refuse_as_category((spec.ml and spec.ml.groups) or (), "groups")
    for name in variables.daily:
        own = {side: each for side, each in coverages.items() if name in each.variables()}
        is_used = np.zeros(variables.data.known_times.shape, bool)
        for side, coverage in own.items():
            frame = frames[side]
            _require_times_and_values(name, spec, coverage, frame)
            rows = coverage.using(name, coverage.apply(frame)[1])
            is_used[frame.fish[rows], frame.places[rows]] = True
        if is_used.any() and (mended := _cover(name, spec.missing, variables, is_used)):
            return mended
    return None


def _require_times_and_values(name: str, spec: Spec, coverage: Coverage, frame: Frame) -> None:
    series = name.removesuffix(AT_ENTRY)
    for block in (each for each in coverage.blocks if name in Coverage((each,)).variables()):
        if not spec.timing:
            how = '"as_published" leaves out. Add' if spec.as_published else '"timing": false leaves out. Use'
            raise SpecError(
                block.place,
                f'{name} needs passage times, which {how} "timing": true, or take {series}, its value on the '
                "day of release.",
            )
        # A fish that was missed may have passed on any day, so every day's value must serve.
        days = [each for own in frame.variables.data.series[name].values() for each in own.items()]
        every = replace(frame.take(np.zeros(len(days), int)), at={name: np.array([v for _, v in days])})
        formula = block.formula
        for node in (node for term in formula.terms for node in term.factors) if formula and days else ():
            if formula and {each.value for each in node.names()} == {name}:
                for row in np.flatnonzero(np.isnan(Evaluator(formula, frame).numbers(node, every)))[:1]:
                    raise formula.error(
                        node,
                        f"{node} has no value on {days[row][0]}, when {series} was {days[row][1]:g}. "
                        "Look for a log of zero or a division by zero.",
                    )


def _cover(name: str, missing: str, variables: Variables, is_used: np.ndarray) -> FitData | None:
    data, cohort = variables.data, variables.passages.cohort
    calendar, series = data.calendars[name], name.removesuffix(AT_ENTRY)
    fish, place = np.nonzero(is_used & np.isfinite(data.known_times))
    gauge, day = calendar.gauge[fish], calendar.day(data.known_times[fish, place])
    lacks = ~calendar.covered[gauge, day]
    if not lacks.any():
        return None
    rivers = [*data.series[name], EVERY_RIVER]
    where = "; ".join(
        runs_of_days({calendar.date(each).toordinal() for each in day[lacks & (gauge == row)]})
        + (f" in {rivers[row]}" if rivers[row] else "")
        for row in np.unique(gauge[lacks])
    )
    lack = (
        f"The series {series} has no value for {where}, when {lacks.sum():,} of the "
        f"{counted(len(lacks), 'known passage')} that need {name} took place"
    )
    load = "Load those days in an environment sheet or a USGS daily-values file"
    shares = np.bincount(cohort[fish], lacks) / np.bincount(cohort[fish]).clip(min=1)
    if shares.max() > MANY and missing == "drop" and (late := _likely_to_lack(name, variables, is_used)):
        if len(late) < len(data.animals):
            went = f"Left out: {counted(len(late), 'fish', 'fish')}, released in time to meet those days."
            return data.without(late, f"{lack}. {went}")
    elif shares.max() <= MANY or missing == "drop":
        variables.data = replace(data, warnings=(*data.warnings, f"{lack}. They take the nearest day's."))
        return None
    elif missing == "mean" and shares.max() < 1:
        mean = float(calendar.values[gauge, day][~lacks].mean())
        gauges = {
            river: {
                calendar.date(column).isoformat(): float(value)
                for column, value in enumerate(np.where(calendar.covered[row], calendar.values[row], mean))
            }
            for row, river in enumerate(data.series[name])
        }
        warning = f"{lack}. Those days were given the mean."
        return replace(data, series=data.series | {name: gauges}, warnings=(*data.warnings, warning))
    if lacks.all() or missing == "drop":
        raise MissingValues(name, f"{lack}. {load}.")
    mean_too = ', or "missing": "mean" to give those days the mean' if shares.max() < 1 else ""
    raise MissingValues(
        name,
        f'{lack}. {load}, or choose "missing": "drop" to leave out the fish likely to meet them{mean_too}.',
    )


def _likely_to_lack(name: str, variables: Variables, is_used: np.ndarray) -> set[int]:
    """By their release alone: to drop those that were heard on such a day would drop only survivors."""
    calendar = variables.data.calendars[name]
    lacking = [
        ~calendar.covered[calendar.gauge[:, None], calendar.day(variables.passages.from_release(pace))]
        for pace in PACES
    ]
    share = (np.mean(lacking, axis=0) * is_used).sum(axis=1) / is_used.sum(axis=1).clip(min=1)
    return set(np.flatnonzero(share > MANY).tolist())
