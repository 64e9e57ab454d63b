"""Read the key `inclusion`."""

from typing import Any

from apps.survival.engine.mistakes import SpecError
from apps.survival.engine.model import Model


def written_inclusion(model: Model) -> Any:
    """Checked, and with every default written out. None if the key is absent."""
    if model.spec.inclusion is not None:
        raise SpecError("inclusion", "this is not offered yet.")
