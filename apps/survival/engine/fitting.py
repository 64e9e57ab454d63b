"""One whole fit, by the method that its specification names."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

from apps.survival.engine.derived.minimum import minimum_survival
from apps.survival.engine.derived.sketch import sketch
from apps.survival.engine.derived.timing import corrections
from apps.survival.engine.design.data import FitData
from apps.survival.engine.estimands.result import Outcome, Progress
from apps.survival.engine.spec.specification import parse_spec
from smoltweb.common.errors import Refusal

__all__ = ["Outcome", "fit"]

EXTRAS = (
    "inclusion",
    "questions",
    "bootstrap",
    "goodness_of_fit",
)  # keys that cost time, and move no estimate


def fit(
    data: FitData, spec: Any, posterior_path: Path | None = None, progress: Progress = lambda *_: None
) -> Outcome:
    """A method's libraries take seconds to import, so only the one in use is loaded."""
    parsed = parse_spec(spec)
    method: Callable[..., Outcome]
    if parsed.is_set:
        from apps.survival.engine.ml.model_sets.fit import fit_set as method
    elif parsed.ml:
        from apps.survival.engine.ml.fit import fit_one as method
    else:
        from apps.survival.engine.bayes.fit import fit_by_sampling as method
    # The matrices are small, and the cores are for the chains.
    with _libraries(is_ml=bool(parsed.ml)).limit(limits=1, user_api="blas"):
        kept = {} if parsed.ml else {"posterior_path": posterior_path}
        outcome = method(data, spec, progress=progress, **kept)
        if outcome.result["timing"]["used"] and not data.series:  # with one, there is no plain model
            _compare_with_plain(outcome, partial(method, data), spec, progress)
    outcome.result["estimates"] += minimum_survival(outcome.result["estimates"])
    outcome.drawings["river"] = sketch(data)
    return outcome


def _compare_with_plain(
    outcome: Outcome, method: Callable[..., Outcome], spec: Any, progress: Progress
) -> None:
    plain = {key: value for key, value in spec.items() if key not in EXTRAS} | {"timing": False}
    with suppress(Refusal):  # such as a set none of whose plain models converges
        beside = method(plain, progress=lambda *_: progress(0.97, "Fitting the plain model beside it"))
        outcome.result["timing"]["corrections"] = corrections(outcome.result, beside.result)


@cache
def _libraries(is_ml: bool) -> ThreadpoolController:
    """Those that a method has loaded. Finding them takes longer than a small fit."""
    return ThreadpoolController()
