"""The spellings of a reach's type. A sheet may use any of them, and so may a specification."""

import re

REACH_TYPE = "reach_type"
_TYPES = {
    **dict.fromkeys(["freeflowing", "freeflow"], "free_flowing"),
    **dict.fromkeys(["headpond", "headponds"], "head_pond"),
    **dict.fromkeys(["dam", "dams"], "dam"),
}


def is_type_column(name: str) -> bool:
    return _key(name) == _key(REACH_TYPE)


def type_spelt(text: str) -> str | None:
    return _TYPES.get(_key(text))


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", text.casefold())
