"""Names in the order that people expect, and lists and counts in a sentence."""

import re
from collections.abc import Iterable

NAMES_SHOWN = 5


def natural(name: str) -> tuple[list[str | int], str]:
    """A sort key that puts A2 before A10, whatever the database's collation.

    It orders a study's lines, and so the data behind the digests of stored fits.
    """
    parts = re.split(r"([0-9]{1,18})", name.casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


def natural_order(text: str) -> list[tuple[str, int]]:
    """The sort key of a category's levels, which picks its reference level.

    Unlike `natural`, it takes the digits of any script, and leaves "a1", "A1" and "A01" in the order given.
    """
    return [(word.casefold(), int(digits or -1)) for word, digits in re.findall(r"(\D*)(\d{0,18})", text)]


def some_of(names: Iterable[str], most: int = 8) -> str:
    """As in "a, b, c", or "a, b and 3 more", in the order given."""
    names = list(names)
    shown = ", ".join(names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown


def some(names: Iterable[str]) -> str:
    """The first few distinct names, in natural order."""
    return some_of(sorted(set(names), key=natural), NAMES_SHOWN)


def some_fish(fish_ids: Iterable[str]) -> str:
    distinct = set(fish_ids)
    return f"{len(distinct):,} fish ({some(distinct)})"


def listed(parts: Iterable[str], most: int | None = None, last: str = "and") -> str:
    """As in "a, b and c", without repeats. Those after `most` are counted, if there are two or more."""
    parts = list(dict.fromkeys(parts))
    if most and len(parts) > most + 1:
        parts = [*parts[:most], f"{len(parts) - most:,} more"]
    if any(f" {last} " in part for part in parts[:-1]):
        return f"{', '.join(parts[:-1])}, {last} {parts[-1]}"
    return f" {last} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def counted(number: int, one: str, many: str = "") -> str:
    """As in "1 visit" or "1,200 visits". Give `many` where the plural is not made with an s."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def duration(seconds: float) -> str:
    for unit, size in [("day", 86_400), ("hour", 3600), ("minute", 60)]:
        if seconds >= 2 * size:
            return counted(round(seconds / size), unit)
    return counted(round(seconds), "second")


def capital(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the capitals of names further on."""
    return text[:1].upper() + text[1:]
