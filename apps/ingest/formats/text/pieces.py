"""What lets a file that is read a piece at a time give the same result as if it were read whole."""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, TypeVar

from apps.ingest.formats.problems import Problem

T = TypeVar("T")


class WholeFile:
    """What a table knows of the file that it is from. Here the table is all of it."""

    def count(self, key: Hashable, **counts: int) -> Counter[str]:
        """Add this piece's counts to the file's. The counter that comes back grows with later pieces."""
        return Counter(counts)

    def decide(self, key: Hashable, rule: Callable[[], T]) -> T:
        """What a rule makes of the whole file's counts."""
        return rule()

    def once(self, key: Hashable, tell: Callable[[], list[Problem]]) -> list[Problem]:
        """Problems of the file, not of a row. Only the first piece's `tell` is called, after the last."""
        return tell()


class InPieces(WholeFile):
    """One pass over a file. A decision is assumed from the first piece that needs it."""

    def __init__(self, learned: dict[Hashable, Any]) -> None:
        self._learned = learned
        self._assumed = dict(learned)
        self._counts: dict[Hashable, Counter[str]] = defaultdict(Counter)
        self._rules: dict[Hashable, Callable[[], Any]] = {}
        self._told: dict[Hashable, Callable[[], list[Problem]]] = {}

    def count(self, key: Hashable, **counts: int) -> Counter[str]:
        self._counts[key].update(counts)
        return self._counts[key]

    def decide(self, key: Hashable, rule: Callable[[], T]) -> T:
        self._rules[key] = rule
        return self._assumed.setdefault(key, rule())

    def once(self, key: Hashable, tell: Callable[[], list[Problem]]) -> list[Problem]:
        self._told.setdefault(key, tell)
        return []

    def overturned(self, at_end: bool) -> dict[Hashable, Any]:
        """What an earlier pass learned is judged only at the end, or its first pieces would undo it."""
        decided = {key: rule() for key, rule in self._rules.items() if at_end or key not in self._learned}
        return {key: value for key, value in decided.items() if value != self._assumed[key]}

    def problems(self) -> list[Problem]:
        return [problem for tell in self._told.values() for problem in tell()]


def read_until_settled(
    read: Callable[[WholeFile], Generator[T, None, None]],
) -> tuple[list[T], list[Problem]]:
    """What `read` makes of each piece, and the file's own problems.

    It starts again when a later piece overturns a decision, as the first 13/05/2020 does.
    """
    learned: dict[Hashable, Any] = {}
    while True:
        whole, results = InPieces(learned), []
        with closing(read(whole)) as pieces:
            for result in pieces:
                results.append(result)
                if changed := whole.overturned(at_end=False):
                    break
            else:
                if not (changed := whole.overturned(at_end=True)):
                    return results, whole.problems()
        learned = learned | changed


def one_ahead(items: Iterator[T]) -> Generator[T, None, None]:
    """Make the next item in a thread while this one is used. Making one must not touch the database."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, items, None)
            yield item
