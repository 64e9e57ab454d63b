"""What a fit gives, and the parts of it that are the same by either method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from apps.survival.engine.design.model import Model

Progress = Callable[[float, str], None]


@dataclass(frozen=True)
class Outcome:
    result: dict[str, Any]  # what users get
    drawings: dict[str, Any]  # what figures need besides
    loo: dict[str, Any]  # with each animal's share, to compare fits; empty for maximum likelihood


def releases(model: Model) -> int:
    """MARK's effective sample size: each release, and each detection before the last line, but no removal."""
    steps, river = model.steps, model.data.river
    goes_on = np.isin(river.ends, river.starts)[steps.reach]
    heard, count = steps.heard & steps.arrival, len(model.data.animals)
    let_go = (np.bincount(steps.fish, minlength=count) > 0) + np.bincount(steps.fish, heard & goes_on, count)
    removed = np.array([animal.removed for animal in model.data.animals]) & (let_go > 0)
    return int(model.data.freq @ (let_go - removed * (np.bincount(steps.fish, heard & ~goes_on, count) == 0)))


def provisional_warnings(estimates: list[dict[str, Any]]) -> list[str]:
    warning = (
        "Some estimates are provisional: fish could still reach a line after its latest download, "
        "and until they do they look dead."
    )
    return [warning] if any(each.get("provisional") for each in estimates) else []
