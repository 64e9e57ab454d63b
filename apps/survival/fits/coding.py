"""What the marks of ready-made histories mean, where they could be read two ways."""

import re
from dataclasses import replace

from apps.ingest.formats.mark.captures import UNSEEN, Capture, reads_as_pairs
from apps.survival.engine import ATLAS, CJS, HEARD, MISSED, SpecError
from smoltweb.common.text import some_of

REMOVED = "2"
# Even occasions that missed a fish known to have passed, and heard none. In fewer, that is often chance.
TELLING_MISSES = 10
_GOES_ON = re.compile(rf"{REMOVED}.*[^{UNSEEN}]")

AS_PAIRS = (
    "every history reads as pairs of live and dead (LDLD), as in MARK's known-fate and dead-recovery data, "
    "and a fit would take each digit for a line. To fit known fates, write a 1 for the release and a 1 for "
    'each interval survived, so that 101011 becomes 1110, and give "detection": [{"fixed": 1}]. If each '
    'digit is a line already, give "coding": "cjs".'
)
AS_REMOVALS = (
    "no animal is heard after a 2, which is ATLAS's code for one that was heard and removed. If that is what "
    'it means, give "coding": "atlas". If 1 and 2 are states, give "coding": "states".'
)


def require_one_reading(captures: list[Capture]) -> None:
    problems = [AS_PAIRS] if _are_pairs(captures) else []
    if _has_removals(captures):
        problems.append(AS_REMOVALS)
    if problems:
        raise SpecError("coding", " Also, ".join(problems))


def likely_coding(captures: list[Capture]) -> str | None:
    return ATLAS if _has_removals(captures) else None


def recoded(captures: list[Capture], coding: str | None) -> tuple[list[Capture], list[str]]:
    """As MARK would write them, with any warning."""
    others = sorted(_marks(captures) - {HEARD})
    if coding == ATLAS:
        return list(map(_with_removal, captures)), []
    if coding == CJS and others:
        plain = str.maketrans(dict.fromkeys(others, HEARD))
        warning = (
            f'With "coding": "cjs", {some_of(others)} counts as an ordinary detection, after which the '
            'animal goes on. For removals give "atlas", and for states "states".'
        )
        return [replace(each, history=each.history.translate(plain)) for each in captures], [warning]
    return captures, []


def _with_removal(capture: Capture) -> Capture:
    history, place = capture.history, f"row {capture.row} ({capture.history})"
    remedy = 'Correct it, or give "coding": "states".'
    if _marks([capture]) - {HEARD, REMOVED}:
        raise SpecError("coding", f"ATLAS's codes are 0, 1 and 2, but {place} has others. {remedy}")
    if _GOES_ON.search(history):
        raise SpecError("coding", f"ATLAS's 2 is a removal, but {place} is heard after it. {remedy}")
    if REMOVED not in history:
        return capture
    return replace(capture, history=history.replace(REMOVED, HEARD), count=-abs(capture.count))


def _marks(captures: list[Capture]) -> set[str]:
    return set().union(*(each.history for each in captures)) - {*UNSEEN}


def _has_removals(captures: list[Capture]) -> bool:
    return _marks(captures) == {HEARD, REMOVED} and not any(
        _GOES_ON.search(each.history) for each in captures
    )


def _are_pairs(captures: list[Capture]) -> bool:
    misses = sum(abs(each.count) * each.history.strip(MISSED)[1::2].count(MISSED) for each in captures)
    return misses >= TELLING_MISSES and all(reads_as_pairs(each.history) for each in captures)
