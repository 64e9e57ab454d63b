"""actel and the networks may give one ID to several fish of a year. The later ones take a suffix."""

import re
from collections import defaultdict
from datetime import UTC
from itertools import count

from apps.ingest.records.animals.releases import Release, Stored
from apps.ingest.records.draft import Draft
from smoltweb.common.text import some_fish

_WITH_DAY = re.compile(r"(.+)-\d{4}-\d\d-\d\d(-\d{1,2})?")
_WITH_NUMBER = re.compile(r"(.+)-\d{1,2}")


def is_numbered(draft: Draft) -> bool:
    return draft.from_network or draft.reading.format.name == "actel"


def stems(draft: Draft, name: str) -> list[str]:
    """The IDs under which this file could list a stored fish. 0.2.0 gave later years a suffix too."""
    match = is_numbered(draft) and (_WITH_DAY if draft.from_network else _WITH_NUMBER).fullmatch(name)
    return [name, match[1]] if match else [name]


def numbered(draft: Draft, stored: list[Stored], unnamed: list[Release]) -> dict[Release, str]:
    """IDs for these rows, and for their namesakes in the study: in order of release, whichever came first."""
    groups: dict[tuple[str, int], list[Release]] = defaultdict(list)
    for row in unnamed:
        groups[row.name, row.year].append(row)
    taken = set()
    for fish in stored:
        group = next(filter(None, (groups.get((name, fish.year)) for name in stems(draft, fish.name))), None)
        if group and (draft.from_network or fish.has_tag_of(group[0])):
            group.append(fish)
        else:
            taken.add((fish.name, fish.year))
    names: dict[Release, str] = {}
    for (stem, year), group in sorted(groups.items(), key=lambda each: len(each[1])):
        for each in sorted(group, key=lambda each: each.time):
            dated = f"{stem}-{each.time.astimezone(UTC).date()}" if draft.from_network else stem
            name, numbers = dated if (stem, year) in taken else stem, count(2)
            while (name, year) in taken:
                name = f"{dated}-{next(numbers)}"
            taken.add((name, year))
            names[each] = name
    if later := [name for each, name in names.items() if name != each.name]:
        draft.warn(
            None, f"Another fish of the same year has its ID, so a suffix tells apart {some_fish(later)}."
        )
    return names
