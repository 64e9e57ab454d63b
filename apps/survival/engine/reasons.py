"""Why a cell cannot be estimated, in a biologist's words."""

from apps.survival.engine.cells import Cell
from apps.survival.engine.model import Model

MISSED_OR_DEAD = "a missed fish cannot be told from a dead one"
ABOVE_OR_BELOW = "deaths above it cannot be told from deaths below it"


class Reasons:
    """For a chain."""

    confounded = (
        "With this model, the histories cannot tell it from the other probabilities. Try fewer terms."
    )

    def __init__(self, model: Model) -> None:
        self.model, self.steps = model, model.steps

    def of(self, cell: Cell, is_unseen: bool) -> str:
        steps, reach, own = self.steps, self.model.data.reaches[cell.reach], cell.steps
        line, above = reach.end, own[steps.position[own] > 0] - 1
        last_heard, last_listening = steps.last(steps.heard)[own], steps.last(steps.listening)[own]
        position = steps.position[own]
        if reason := self._silent_or_unseen(cell, line, is_unseen):
            return reason
        if (position > last_listening).all():
            return f"No line at or below {line} was listening for these fish."
        if not steps.listening[own].any():
            return f"{line} was not listening, so {ABOVE_OR_BELOW}."
        if (position >= last_listening).all():
            which = "was the last line listening" if line in steps.river.leaving else "is the last line"
            return f"{line} {which}, so {MISSED_OR_DEAD}."
        if cell.component == "survival" and len(above) and not steps.listening[above].any():
            return f"{reach.start} was not listening, so {ABOVE_OR_BELOW}."
        if cell.component == "survival" and (position > last_heard + 1).all():
            return f"None of these fish is known to have reached {reach.start}."
        if (position >= last_heard).all():
            below = "below" if (position == last_heard).any() else "at or below"
            return f"None of these fish was heard {below} {line}, so {MISSED_OR_DEAD}."
        for name, chosen in ((line, own), (reach.start, above)):
            if len(chosen) and not steps.heard[chosen].any():
                return f"{name} heard none of these fish, so {ABOVE_OR_BELOW}."
        return self.confounded

    def _silent_or_unseen(self, cell: Cell, line: str, is_unseen: bool) -> str | None:
        if cell.component == "detection" and not self.steps.listening[cell.steps].any():
            return f"{line} was not listening for these fish."
        if is_unseen and self.model.at and self.steps.used[cell.component][cell.steps].any():
            return "The model gives no value for these fish at the covariate values of `at`. Choose others."
        return None
