"""Ready-made capture histories, whichever file they came in, and what must be true of them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from apps.ingest.formats.problems import Problem
from apps.ingest.formats.text.tables import column_key

MOST_OCCASIONS = 200
MOST_ANIMALS = 1e9  # with one history
SPREADSHEET_DIGITS = 15
CATEGORIES = ("river", "year", "release_group", "release_site")
HISTORY = re.compile(r"[0-9A-Za-z.]+")
UNSEEN = "0."  # not heard, and not listening
WHOLE_NUMBER = "Give the whole number of animals that have this history."

_UNSEEN_IN_PRINT = str.maketrans("\u00a0\u202f", "  ", "\u200b\ufeff\u00ad")
# In pairs of live and dead: released alive, and after a death nothing more.
_LIVE_DEAD = re.compile(r"(00)*(1[12]|10([01]0)*([01][12])?)(00)*")
_ROUNDED = re.compile(rf"[1-9][0-9]{{{SPREADSHEET_DIGITS - 1}}}0+")


@dataclass(frozen=True)
class Capture:
    """Animals that are alike in every way."""

    row: int
    history: str
    count: int  # below zero, they were lost at their last capture
    covariates: dict[str, str | float]
    group: int = 0


@dataclass
class Histories:
    written: list[str]  # the history of each record
    captures: list[Capture] = field(default_factory=list)
    groups: Sequence[str] = ()  # none where the animals are not split
    covariates: Sequence[str] = ()
    # Where nobody has said what a record's numbers are: why it cannot be used, and the sum of each column.
    unnamed: Problem | None = None
    sums: Sequence[float] = ()
    sites: set[int] = field(default_factory=set)  # the occasions, from 1, that are only a release site

    @property
    def occasions(self) -> int:
        return usual_length([capture.history for capture in self.captures] or self.written)

    def summary(self) -> dict[str, Any]:
        symbols = set().union(*([capture.history for capture in self.captures] or self.written))
        known = {
            "records": len(self.written),
            "occasions": self.occasions,
            "symbols": "".join(sorted(symbols)),
        }
        if self.unnamed:
            return known | {"column_sums": list(self.sums)}
        animals = [0] * max(1, len(self.groups))
        for capture in self.captures:
            animals[capture.group] += abs(capture.count)
        return known | {
            "animals": sum(animals),
            "groups": list(self.groups),
            "animals_per_group": animals,
            "losses": -sum(capture.count for capture in self.captures if capture.count < 0),
            "covariates": list(self.covariates),
        }


def variable_name(written: str) -> str:
    """`Year` is the year, which the default model looks for."""
    return next((name for name in CATEGORIES if column_key(name) == column_key(written)), written)


def level_name(written: str) -> str:
    """One spelling for what looks the same: a Mac writes an accent apart from its letter."""
    return unicodedata.normalize("NFC", written).translate(_UNSEEN_IN_PRINT)


def usual_length(histories: Sequence[str]) -> int:
    counts = Counter(map(len, histories))
    return max(counts, key=lambda length: (counts[length], length), default=0)


def check_histories(counted: Sequence[tuple[int, str]], column: str | None = None) -> Iterator[Problem]:
    """Of the rows that count some animal, each with its history."""
    histories = [history for _, history in counted]
    usual = usual_length(histories)
    faults = {history: fault for history in set(histories) if (fault := _fault(history, usual))}
    yield from (Problem(faults[each], row, column, each) for row, each in counted if each in faults)
    if not 2 <= usual <= MOST_OCCASIONS:
        yield Problem(f"Histories need from 2 to {MOST_OCCASIONS} occasions, not {usual}.")
    elif not faults:
        yield from (Problem(doubt, level="warning") for doubt in _doubts(set(histories), usual))


def _fault(history: str, usual: int) -> str | None:
    if not HISTORY.fullmatch(history):
        return "Use only 1 (heard), 0 (not heard) and . (not listening), or a letter or digit for a state."
    if not history.strip(UNSEEN):
        return "This animal is never released. Its first 1 is its release."
    if len(history) != usual:
        return f"Most have {usual} occasions. If a spreadsheet dropped leading zeros, format it as text."
    return None


def reads_as_pairs(history: str) -> bool:
    return bool(_LIVE_DEAD.fullmatch(history))


def _doubts(distinct: set[str], occasions: int) -> Iterator[str]:
    if occasions >= 4 and len(distinct) >= 3 and all(map(reads_as_pairs, distinct)):
        yield (
            f"Every history also reads as {occasions // 2} pairs of live and dead, as in MARK's known-fate "
            f"and dead-recovery data. A fit can take them only as {occasions} occasions of live detection, "
            "so if they are pairs its estimates are wrong."
        )
    elif occasions > SPREADSHEET_DIGITS and len(distinct) >= 3 and all(map(_ROUNDED.fullmatch, distinct)):
        yield (
            f"No animal is heard after occasion {SPREADSHEET_DIGITS}. A spreadsheet "
            f"keeps only {SPREADSHEET_DIGITS} digits of a number, so check that the histories were text."
        )
