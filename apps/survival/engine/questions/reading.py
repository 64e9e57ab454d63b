"""Read the key `questions`."""

from typing import Any

from apps.survival.engine.mistakes import SpecError
from apps.survival.engine.model import Model


def written_questions(model: Model) -> Any:
    """Checked, and with every default written out. None if the key is absent."""
    if model.spec.questions is not None:
        raise SpecError("questions", "this is not offered yet.")
