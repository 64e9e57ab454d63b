"""Variables and lists in a biologist's words."""

import re
from collections.abc import Mapping

from apps.survival.engine import AVERAGE

LABELS = {
    "fork_length_mm": "fork length",
    "mass_g": "mass",
    "km": "reach length",
    "from": "the place where a reach starts",
    "to": "the line where a reach ends",
    "to_state": "the state reached",
    "since_release": "the number of reaches since release",
    "atu": "accumulated thermal units",
    "photoperiod": "day length",
    "removal": "dam removal",
    "generation_change": "a change in generation",
}
UNITS = {"fork_length_mm": "mm", "mass_g": "g"}


def label_of(name: str) -> str:
    if name in LABELS:
        return LABELS[name]
    if window := re.fullmatch(r"(\w+)_(\d+)d", name):
        return f"{label_of(window[1])} over {window[2]} days from release"
    return name.replace("_", " ").strip() or name


def fish_with(at: Mapping[str, str | float]) -> list[str]:
    """A specification's `at`, as what follows "fish with"."""

    def said(name: str, value: str | float) -> str:
        if value == AVERAGE:
            return f"an average {label_of(name)}"
        if isinstance(value, str):
            return f"{label_of(name)} {value}"
        return f"{label_of(name)} at {float(f'{value:.4g}'):g} {UNITS.get(name, '')}".strip()

    return [said(*each) for each in at.items()]
