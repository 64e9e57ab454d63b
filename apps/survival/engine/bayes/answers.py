"""Answer a specification's questions while its posterior is in hand."""

import numpy as np

from apps.survival.engine.bayes.posterior import Posterior
from apps.survival.engine.bayes.stated_priors import RESTS_ON_PRIOR, StatedPriors
from apps.survival.engine.derived.questions.asking import answer
from apps.survival.engine.derived.questions.drawn import Drawn
from apps.survival.engine.derived.questions.parsing import written_questions
from apps.survival.engine.derived.questions.source import Source, fixed_at
from apps.survival.engine.derived.questions.survey import Survey
from apps.survival.engine.estimands.result_types import Answer


def answer_questions(posterior: Posterior) -> list[Answer]:
    plan = posterior.plan
    if not (questions := written_questions(plan.model)):
        return []
    priors, pending = StatedPriors(posterior), plan.cells.pending()

    def read(index: int) -> Drawn:
        quantity = plan.quantities[index]
        draws = posterior.values([quantity])[0]
        if quantity.status == "fixed":
            return fixed_at(draws[0])
        borrowed = quantity.status == "borrowed" or priors.weight(quantity, draws) > RESTS_ON_PRIOR
        return Drawn(draws, borrowed=borrowed, provisional=bool(pending[list(quantity.inputs)].any()))

    estimates = [
        {**each.heading(), "status": each.status, "reason": each.reason, "predictive": each.predictive}
        for each in plan.quantities
    ]
    source = Source(Survey(plan.model, plan.cells), estimates, read, int(np.prod(posterior.shape)))
    return [answer(question, source) for question in questions]
