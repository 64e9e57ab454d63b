"""What a fit gives, and the parts of it that are the same by either method."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, cast

import numpy as np

from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.result_types import Drawings, Estimate, Result

Progress = Callable[[float, str], None]


class WarningCode(StrEnum):
    """What a warning is about, for programs: a result's `warning_codes`."""

    NOT_CONVERGED = "not_converged"
    SEVERAL_PEAKS = "several_peaks"
    PROVISIONAL = "provisional"
    BOUNDARY = "boundary"
    FAILED_CHECK = "failed_check"  # any but convergence
    BATCHES = "batches"  # intervals were widened for their spread
    POOR_FIT = "poor_fit"
    NO_AICC = "no_aicc"
    IGNORED_KEYS = "ignored_keys"
    DATA = "data"  # the histories, and the fish that were left out of them
    MODEL = "model"  # its terms, and the covariates' values
    INCLUSION = "inclusion"
    MODEL_SET = "model_set"
    TAG_LIFE = "tag_life"  # the test of the tags, and the fish that it stands for
    EATEN_AS_HEARD = "eaten_as_heard"


def new_result(keys: dict[str, Any]) -> Result:
    """With no warning yet. Rows are merged from parts, which mypy cannot follow, so a test checks them."""
    return cast(Result, {**keys, "warnings": [], "warning_codes": []})


def warn(result: Result, code: WarningCode, texts: Iterable[str]) -> None:
    """Add each warning that the result does not yet have."""
    for text in texts:
        if text not in result["warnings"]:
            result["warnings"].append(text)
            result["warning_codes"].append(code.value)


def warn_of_model(result: Result, model: Model) -> None:
    warn(result, WarningCode.DATA, model.data.warnings)
    warn(result, WarningCode.MODEL, model.warnings())


def between(progress: Progress, start: float, end: float) -> Progress:
    """For a stage that takes this part of the bar."""
    return lambda share, stage: progress(start + (end - start) * share, stage)


def travel_progress(progress: Progress) -> Callable[[float], None]:
    """Most fits have no such stage, so it takes none of the bar."""
    return lambda share: progress(0.01, f"Fitting travel times ({share:.0%} of the cohorts done)")


@dataclass(frozen=True)
class Outcome:
    result: Result  # what users get
    drawings: Drawings  # what figures need besides
    loo: dict[str, Any]  # with each animal's share, to compare fits; empty for maximum likelihood


def releases(model: Model) -> int:
    """MARK's effective sample size: each release, and each detection before the last line, but no removal."""
    steps, river = model.steps, model.data.river
    goes_on = np.isin(river.ends, river.starts)[steps.reach]
    heard, count = steps.heard & steps.arrival, len(model.data.animals)
    let_go = (np.bincount(steps.fish, minlength=count) > 0) + np.bincount(steps.fish, heard & goes_on, count)
    removed = np.array([animal.removed for animal in model.data.animals]) & (let_go > 0)
    return int(model.data.freq @ (let_go - removed * (np.bincount(steps.fish, heard & ~goes_on, count) == 0)))


def provisional_warnings(estimates: list[Estimate], is_timed: bool = False) -> list[str]:
    effect = "and the estimates allow for them" if is_timed else "and until they do they look dead"
    warning = (
        f"Some estimates are provisional: fish could still reach a line after its latest download, {effect}."
    )
    return [warning] if any(each.get("provisional") for each in estimates) else []
