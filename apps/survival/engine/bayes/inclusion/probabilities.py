"""The probability that each marked term is in the model, under the flat prior and under the narrow one."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from apps.survival.engine.bayes.inclusion.approximation import WORKING_PRIOR, approximate
from apps.survival.engine.bayes.inclusion.base import base_parameters
from apps.survival.engine.bayes.inclusion.estimability import estimabilities
from apps.survival.engine.bayes.inclusion.marks import Marks
from apps.survival.engine.bayes.inclusion.reversible_jump import ReversibleJump
from apps.survival.engine.bayes.inclusion.slabs import FLAT, Slab
from apps.survival.engine.bayes.inclusion.space import Space
from apps.survival.engine.bayes.inclusion.standardising import standardised
from apps.survival.engine.bayes.model.unknowns import Unknowns, unknowns_of
from apps.survival.engine.design.model import Model
from apps.survival.engine.estimands.plan import Plan
from apps.survival.engine.estimands.result import Progress
from apps.survival.engine.estimands.status.estimability import Estimability
from smoltweb.common.text import some_of

STAGE = "Weighing the marked terms"
PRIORS = ("flat", "narrow")
ROUND, FEWEST_ITERATIONS = 40, 160  # of each chain
WANTED_ERROR, PATIENT_ITERATIONS = 0.005, 400
ACCEPTED_ERROR, MOST_ITERATIONS = 0.01, 2000
UNMIXED_ERROR = 0.02
CONFOUNDED = "The histories cannot tell it from the model's other terms."
UNMIXED = "The chains had not mixed, so do not rely on it."


@dataclass(frozen=True)
class InclusionProbabilities:
    rows: list[dict[str, Any]]
    warnings: list[str]


def inclusion_probabilities(plan: Plan, marks: Marks, progress: Progress) -> InclusionProbabilities:
    progress(0, STAGE)
    unknowns, widths = marked_unknowns(plan.model, marks)
    rows = []
    for (component, part), estimability, width in zip(
        marks.listed, estimabilities(plan, marks), widths, strict=True
    ):
        status = (estimability if width else Estimability.NOT_ESTIMABLE).status
        row = {"on": component, "term": str(part.coded.term), "block": part.block, "status": status}
        row |= {key: None for prior in PRIORS for key in (prior, f"{prior}_mcse")}
        rows.append(row | ({"reason": CONFOUNDED} if status == "not_estimable" else {}))

    # A term that gets no number still comes and goes, since the others' probabilities depend on it.
    moving = [row for row, width in zip(rows, widths, strict=True) if width]
    told = np.array(["reason" not in row for row in moving])
    if told.any():
        normal = approximate(plan, unknowns, sum(widths), lambda *_: progress(0.05, STAGE))
        runs = [
            ReversibleJump(
                Space(normal, [width for width in widths if width], Slab(prior)),
                np.random.default_rng([plan.model.spec.sampling.seed, 7, index]),
            )
            for index, prior in enumerate((FLAT, marks.narrow))
        ]
        _run(runs, told, progress)
        for prior, run in zip(PRIORS, runs, strict=True):
            for row, is_told, chance, error in zip(moving, told, *run.estimates(), strict=True):
                if is_told:
                    row |= {prior: float(chance), f"{prior}_mcse": float(error)}
                    row |= {} if error <= UNMIXED_ERROR else {"reason": UNMIXED}
    return InclusionProbabilities(rows, _warnings(rows))


def marked_unknowns(model: Model, marks: Marks) -> tuple[Unknowns, list[int]]:
    """The marked terms' standardised coefficients come first. Also how many each term has."""
    terms = {name: standardised(model.designs[name], parts) for name, parts in marks.parts.items()}
    marked = block_diag(
        *(
            np.hstack([np.zeros((each.fixed_size, 0)), *terms.get(name, [])])
            for name, each in model.designs.items()
        )
    )
    base = base_parameters(model, marks.parts)
    unknowns = replace(
        unknowns_of(model),
        priors=[WORKING_PRIOR] * marked.shape[1] + [prior for each in base for prior in each.priors],
        matrix=np.hstack([marked, block_diag(*(each.matrix for each in base))]),
        offset=np.concatenate([each.offset for each in base]),
    ).with_doubts(model)
    return unknowns, [matrix.shape[1] for own in terms.values() for matrix in own]


def _run(runs: list[ReversibleJump], told: np.ndarray, progress: Progress) -> None:
    def is_done(run: ReversibleJump) -> bool:
        wanted = WANTED_ERROR if run.iterations < PATIENT_ITERATIONS else ACCEPTED_ERROR
        is_precise = run.iterations >= FEWEST_ITERATIONS and run.estimates()[1][told].max() <= wanted
        return bool(is_precise or run.iterations >= MOST_ITERATIONS)

    with ThreadPoolExecutor(len(runs)) as threads:
        while runs := [run for run in runs if not is_done(run)]:
            progress(1 - 0.7 * FEWEST_ITERATIONS / (FEWEST_ITERATIONS + runs[0].iterations), STAGE)
            list(threads.map(lambda run: run.advance(ROUND), runs))


def _warnings(rows: list[dict[str, Any]]) -> list[str]:
    def named(chosen: list[dict[str, Any]]) -> str:
        return some_of(dict.fromkeys(f"{row['term']} on {row['on']}" for row in chosen))

    found = []
    if untold := [row for row in rows if row.get("reason") == CONFOUNDED]:
        found.append(
            f"There is no inclusion probability for {named(untold)}: the histories cannot tell such a term "
            "from the model's others. Take out the term that it is confounded with, or leave it unmarked."
        )
    if unmixed := [row for row in rows if row.get("reason") == UNMIXED]:
        found.append(
            f"Do not rely on the inclusion probability of {named(unmixed)}: the chains moved too seldom "
            f"between the models, and its Monte Carlo error is above {UNMIXED_ERROR}. Mark fewer terms, or "
            "take out a term or a random effect that can stand in for it."
        )
    return found
