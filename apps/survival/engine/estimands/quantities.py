"""An estimate that a fit reports, before any method has put numbers to it."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

AFTER_RELEASE, COHORT_SURVIVAL, MINIMUM_SURVIVAL = (
    "survival_after_release",
    "cohort_survival",
    "minimum_survival",
)
DAILY_SURVIVAL = "daily_survival"
WITHOUT_DRAWS = (DAILY_SURVIVAL, MINIMUM_SURVIVAL)  # they follow from other rows
KINDS = (
    *("survival", "detection", "route", "route_survival", "cumulative_survival", "survival_times_detection"),
    *("survival_per_km", "survival_per_day", AFTER_RELEASE, COHORT_SURVIVAL, *WITHOUT_DRAWS),
)


class Cause(StrEnum):
    """Why an estimate is withheld or borrowed, for programs: a row's `reason_code`."""

    NOT_LISTENING = "not_listening"  # the line whose detection it is
    NO_LINE_BELOW = "no_line_below"  # none listened at or below its end
    ACROSS_A_GAP = "across_a_gap"  # a line at one of its ends was not listening
    LAST_LINE = "last_line"  # a missed fish cannot be told from a dead one
    RUN_NOT_HEARD = "run_not_heard"  # too few of the passages could have been heard
    NONE_ARRIVED = "none_arrived"  # no fish is known to have reached its start
    NONE_HEARD_BELOW = "none_heard_below"
    NONE_HEARD = "none_heard"  # by a line at one of its ends
    CLOSED = "closed"  # fixed values let no fish get there
    ROUTES = "routes"  # routes, or states, cannot be told from detection on them
    NO_VALUE_AT = "no_value_at"  # the model has none at the covariate values of `at`
    NO_TRAVEL_TIME = "no_travel_time"
    TIMES_CUT_SHORT = "times_cut_short"  # by gaps, dead tags or the season's end
    CONFOUNDED = "confounded"  # with other probabilities
    FLAT_LIKELIHOOD = "flat_likelihood"
    SHARED_SURVIVAL = "shared_survival"  # it takes the reaches that leave a fork to be alike
    FEW_RESAMPLES = "few_resamples"


class Reason(NamedTuple):
    cause: Cause | None = None
    text: str = ""  # for people

    def written(self) -> dict[str, Any]:
        """Its keys in a row of the result."""
        return {"reason": self.text, "reason_code": self.cause.value} if self.cause else {}


@dataclass(frozen=True)
class Quantity:
    """The product of some cells, and of sums over routes, raised to a power."""

    kind: str
    cells: tuple[int, ...]
    value: tuple[int, ...]  # what is worked out: `cells`, or the mean of their like over strata of its fish
    inputs: tuple[int, ...]  # every cell on which either depends
    start: str | None
    end: str
    by: dict[str, str]
    steps: np.ndarray  # its fish, each by a step that arrives at `end`
    predictive: bool
    power: float = 1.0
    status: str = ""
    cause: Cause | None = None
    reason: str = ""
    extra: dict[str, Any] = field(default_factory=dict)
    via: str | None = None  # the first line of the route whose survival it is

    @property
    def why(self) -> Reason:
        return Reason(self.cause, self.reason)

    def label(self) -> str:
        place = f"{self.start} to {self.end}" if self.start else self.end
        place += f" via {self.via}" if self.via else ""
        label = ", ".join([place, *(f"{name}={level}" for name, level in self.by.items())])
        return f"{label}, new year" if self.predictive else label

    def heading(self) -> dict[str, Any]:
        places = {"from": self.start, "to": self.end} if self.start else {}
        line = {"line": self.end} if self.kind.endswith("detection") else {}
        via = {"via": self.via} if self.kind == "route_survival" else {}
        return {"quantity": self.kind, **places, **line, **via, "by": self.by}
