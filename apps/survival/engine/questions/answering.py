"""Answer a specification's questions from a posterior."""

from typing import Any

from apps.survival.engine.bayes.posterior import Posterior


def answer_questions(posterior: Posterior) -> list[dict[str, Any]]:
    return []
