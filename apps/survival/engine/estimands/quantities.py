"""An estimate that a fit reports, before any method has put numbers to it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

KINDS = (
    *("survival", "detection", "route", "route_survival", "cumulative_survival", "survival_times_detection"),
    *("survival_per_km", "survival_per_day"),
)


@dataclass(frozen=True)
class Quantity:
    """The product of some cells, and of sums over routes, raised to a power."""

    kind: str
    cells: tuple[int, ...]
    inputs: tuple[int, ...]  # every cell on which it depends: on a chain, the same
    start: str | None
    end: str
    by: dict[str, str]
    steps: np.ndarray  # its fish, each by a step that arrives at `end`
    predictive: bool
    power: float = 1.0
    status: str = ""
    reason: str = ""
    extra: dict[str, Any] = field(default_factory=dict)
    via: str | None = None  # the first line of the route whose survival it is

    def label(self) -> str:
        place = f"{self.start} to {self.end}" if self.start else self.end
        place += f" via {self.via}" if self.via else ""
        return ", ".join(
            [place, *(f"{name}={level}" for name, level in self.by.items()), *["new year"] * self.predictive]
        )

    def heading(self) -> dict[str, Any]:
        places = {"from": self.start, "to": self.end} if self.start else {}
        line = {"line": self.end} if self.kind.endswith("detection") else {}
        via = {"via": self.via} if self.kind == "route_survival" else {}
        return {"quantity": self.kind, **places, **line, **via, "by": self.by}
