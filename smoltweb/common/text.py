"""Names in the order that people expect, and lists of them in a sentence."""

import re


def natural_order(text: str) -> list[tuple[str, int]]:
    """A sort key that puts A2 before A10. It orders a category's levels, and so picks its reference level."""
    return [(word.casefold(), int(digits or -1)) for word, digits in re.findall(r"(\D*)(\d{0,18})", text)]
