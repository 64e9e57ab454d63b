"""Ask a finished fit a new question. The page and the API come through here, and the fit never changes."""

from typing import Any

from django.core.cache import cache
from django.http import QueryDict

from apps.survival.engine import (
    NEEDS_DRAWS,
    Answer,
    FitData,
    SpecError,
    Survey,
    answer,
    build_model,
    offered,
    read_question,
)
from apps.survival.fits.posteriors import open_posterior
from apps.survival.models import Fit

NOT_CONVERGED = "The fit did not converge. Do not rely on this answer."


def questions_offered(fit: Fit) -> list[dict[str, Any]]:
    if fit.is_ml:
        return []
    key = f"questions-offered:{fit.pk}:{fit.data_digest}:{fit.job.created.isoformat()}"
    return cache.get_or_set(key, lambda: offered(_survey(fit)), None) or []


def question_in(query: QueryDict) -> dict[str, Any]:
    """A field that a form left empty is not given, and `width` is the figure's."""
    given = {key: values for key, values in query.lists() if any(values) and key != "width"}
    return {key: values if key == "levels" else values[-1] for key, values in given.items()}


def ask(fit: Fit, given: Any) -> Answer:
    if fit.is_ml:
        raise SpecError("questions", NEEDS_DRAWS)
    from apps.survival.engine import stored_source  # HDF5 is slow to import

    survey = _survey(fit)
    question = read_question(given, "question", survey)
    with open_posterior(fit) as file, stored_source(survey, fit.result, file) as source:
        found = answer(question, source)
    return found if fit.converged else found | {"sentence": f"{NOT_CONVERGED} {found['sentence']}"}


def _survey(fit: Fit) -> Survey:
    """Of the records as they were fitted, and the model as it was written out: defaults may since differ."""
    return Survey(build_model(FitData.from_json(fit.data), fit.written_spec, as_fitted=True))
