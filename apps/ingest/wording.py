"""A report's names and messages, as a page gives them."""

import re
from functools import lru_cache
from typing import Any

from django.apps import apps
from django.utils.text import capfirst

FIELDS = {
    "fish_id": "Fish ID",
    "fork_length_mm": "Fork length (mm)",
    "mass_g": "Mass (g)",
    "km": "Length (km)",
    "life_days": "Life (days)",
    "tag_life_days": "Tag life (days)",
    "release_group": "Release",
    "is_predator": "Tagged predator",
}
OPTIONS = {
    "date_order": "the order of dates",
    "timezone": "the study’s time zone",
    "receiver": "the receiver’s serial",
}
FORMATS = {
    "ats": "ATS",
    "etn": "ETN",
    "fathom": "Fathom",
    "glatos": "GLATOS",
    "lotek": "Lotek",
    "mark": "MARK",
    "otn": "OTN",
    "teknologic": "Teknologic",
    "thelma": "Thelma",
    "usgs": "USGS",
    "vemco": "Vemco",
    "vue": "VUE",
    "vue_events": "VUE",
    "actel": "actel",
    "smoltweb": "smoltweb",
}
# Messages name an option for scripts and the command at once: date_order (--date-order).
_OPTION = re.compile(r"(?:\b(the option |the |its )?(\w+) )?\(--([a-z-]+)\)")
_BARE_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]+)")


@lru_cache(maxsize=256)
def field_in_words(name: str) -> str:
    """A covariate keeps the name that its sheet gave it."""
    if name in FIELDS:
        return FIELDS[name]
    models = apps.get_app_config("studies").get_models()
    is_ours = name in ("removed", "made again") or any(
        name == each.name for model in models for each in model._meta.fields
    )
    return capfirst(name.replace("_", " ")) if is_ours else name


def value_in_words(value: Any) -> str:
    if value is None or value == "":
        return "nothing"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def without_flags(message: object) -> str:
    """Stored reports are read by command and page alike, so the page takes the command's flags out."""
    worded = _OPTION.sub(_option_in_words, str(message))
    return _BARE_FLAG.sub(lambda found: found[1].replace("-", " "), worded)


def _option_in_words(found: re.Match[str]) -> str:
    lead, word, option = found[1] or "", found[2] or "", found[3].replace("-", "_")
    if word != option or lead in ("the ", "its "):
        return lead + word
    return OPTIONS.get(option, f"the {option}")
