"""Why a cell cannot be estimated, in a biologist's words."""

from functools import cached_property

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.quantities import Cause, Reason
from apps.survival.engine.estimands.strata import Cell
from apps.survival.engine.likelihood.network import alive_at_places

MISSED_OR_DEAD = "a missed fish cannot be told from a dead one"
ABOVE_OR_BELOW = "deaths above it cannot be told from deaths below it"


class Reasons:
    """For a chain."""

    confounded = Reason(
        Cause.CONFOUNDED,
        "With this model, the histories cannot tell it from the other probabilities. Try fewer terms.",
    )

    def __init__(self, model: Model) -> None:
        self.model, self.steps = model, model.steps

    def of(self, cell: Cell, is_unseen: bool) -> Reason:
        steps, reach, own = self.steps, self.model.data.reaches[cell.reach], cell.steps
        line, above = reach.end, own[steps.position[own] > 0] - 1
        last_heard, last_listening = steps.last(steps.heard)[own], steps.last(steps.listening)[own]
        position = steps.position[own]
        if reason := self._silent_or_unseen(cell, line, is_unseen):
            return reason
        if (position > last_listening).all():
            return Reason(Cause.NO_LINE_BELOW, f"No line at or below {line} was listening for these fish.")
        if not steps.listening[own].any():
            return Reason(Cause.ACROSS_A_GAP, f"{line} was not listening, so {ABOVE_OR_BELOW}.")
        if (position >= last_listening).all():
            which = "was the last line listening" if line in steps.river.leaving else "is the last line"
            return Reason(Cause.LAST_LINE, f"{line} {which}, so {MISSED_OR_DEAD}.")
        if cell.component == "survival" and len(above) and not steps.listening[above].any():
            return Reason(Cause.ACROSS_A_GAP, f"{reach.start} was not listening, so {ABOVE_OR_BELOW}.")
        if cell.component == "survival" and (position > last_heard + 1).all():
            return Reason(Cause.NONE_ARRIVED, f"None of these fish is known to have reached {reach.start}.")
        if (position >= last_heard).all():
            below = "below" if (position == last_heard).any() else "at or below"
            return Reason(
                Cause.NONE_HEARD_BELOW, f"None of these fish was heard {below} {line}, so {MISSED_OR_DEAD}."
            )
        for name, chosen in ((line, own), (reach.start, above)):
            if len(chosen) and not steps.heard[chosen].any():
                return Reason(Cause.NONE_HEARD, f"{name} heard none of these fish, so {ABOVE_OR_BELOW}.")
        return self.confounded

    def _silent_or_unseen(self, cell: Cell, line: str, is_unseen: bool) -> Reason | None:
        if cell.component == "detection" and not self.steps.listening[cell.steps].any():
            return Reason(Cause.NOT_LISTENING, f"{line} was not listening for these fish.")
        if is_unseen and self.model.at and self.steps.used[cell.component][cell.steps].any():
            return Reason(
                Cause.NO_VALUE_AT,
                "The model gives no value for these fish at the covariate values of `at`. Choose others.",
            )
        return None


SHARE_OR_ADD = "Share detection between the branches, or add a line to each branch."


class ForkedReasons(Reasons):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        steps = self.steps
        self._heard_below, self._listening_below = steps.below(steps.heard), steps.below(steps.listening)

    @cached_property
    def _can_be_reached(self) -> np.ndarray:
        """By fish and place."""
        rows = self.model.rows
        logs = rows.shortened(rows.km.max()).logs(np.zeros(len(rows.fixed)))
        logs[-1] = 0  # a reach that the likelihood leaves out is open all the same
        survival, route, _ = self.model.row_tables.chances(logs)
        return alive_at_places(self.steps.river, self.steps.entry, survival, route) > 0

    def of(self, cell: Cell, is_unseen: bool) -> Reason:
        steps, river, own = self.steps, self.steps.river, cell.steps
        start, line = (self._name(cell, side) for side in ("start", "end"))
        fish, starts, ends = steps.fish[own], river.starts[steps.reach[own]], river.ends[steps.reach[own]]
        if reason := self._silent_or_unseen(cell, line, is_unseen):
            return reason
        if not self._can_be_reached[fish, ends if cell.component == "detection" else starts].any():
            return Reason(Cause.CLOSED, "With the fixed values, none of these fish can get there.")
        if cell.component != "detection" and not steps.traced.passed[fish, starts].any():
            return Reason(Cause.NONE_ARRIVED, f"None of these fish is known to have reached {start}.")
        if cell.component == "route":
            if steps.data.states:
                return Reason(
                    Cause.ROUTES,
                    "The histories cannot tell moves from detection. Share detection between states.",
                )
            return Reason(
                Cause.ROUTES, f"The routes from {start} cannot be told from detection on them. {SHARE_OR_ADD}"
            )
        if not steps.used["survival"][own].any():
            return Reason(Cause.NO_LINE_BELOW, f"No line at or below {line} was listening for these fish.")
        if not steps.listening[own].any():
            return Reason(Cause.ACROSS_A_GAP, f"{line} was not listening, so {ABOVE_OR_BELOW}.")
        if not self._listening_below[own].any():
            is_last = river.reaches[cell.reach].end not in river.leaving
            which = "is the last line" if is_last else "was the last line listening"
            return Reason(Cause.LAST_LINE, f"{line} {which}, so {MISSED_OR_DEAD}.")
        if not self._heard_below[own].any():
            return Reason(
                Cause.NONE_HEARD_BELOW, f"None of these fish was heard below {line}, so {MISSED_OR_DEAD}."
            )
        listened = steps.by_place(steps.listening, True)[fish, starts]
        if cell.component == "survival" and not listened.any():
            return Reason(Cause.ACROSS_A_GAP, f"{start} was not listening, so {ABOVE_OR_BELOW}.")
        if not steps.data.states and self._is_on_a_branch(cell):
            return Reason(
                Cause.ROUTES,
                f"The fish that a branch missed cannot be told from those that took another. {SHARE_OR_ADD}",
            )
        return self.confounded

    def _name(self, cell: Cell, side: str) -> str:
        data = self.steps.data
        place = getattr(data.reaches[cell.reach], side)
        return f"Occasion {data.shown(place)}" if data.states else place

    def _is_on_a_branch(self, cell: Cell) -> bool:
        river, entry = self.steps.river, self.steps.data.entries[self.steps.fish[cell.steps[0]]]
        reach, passed = river.reaches[cell.reach], [entry, *river.passed_by_all(entry)]
        return reach.start not in passed or reach.end not in passed or reach.start in river.forks
