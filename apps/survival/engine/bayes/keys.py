"""Check the keys of a specification that are for a Bayesian fit alone. It loads no compiled code."""

from typing import Any

from apps.survival.engine.bayes.inclusion.marks import written_inclusion
from apps.survival.engine.derived.questions.parsing import written_questions
from apps.survival.engine.design.model import Model
from apps.survival.engine.spec.errors import SpecError

MOST_VALUES_ASKED = 400_000_000


def bayesian_keys(model: Model) -> dict[str, Any]:
    """With every default written out."""
    written = {"inclusion": written_inclusion(model), "questions": written_questions(model)}
    sampling = model.spec.sampling
    if sampling.chains * (sampling.draws or 0) * model.size > MOST_VALUES_ASKED:
        most = MOST_VALUES_ASKED // (sampling.chains * model.size)
        raise SpecError(
            "draws",
            f"so many draws of {model.size:,} coefficients do not fit in memory. Ask for at most {most:,}.",
        )
    return written
