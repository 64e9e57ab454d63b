"""What pages worked out from one state of a study. It goes when that state does, so nothing expires it."""

import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

T = TypeVar("T")

MOST_ANSWERS = 24


class Answers:
    """The least recently asked for go first. Requests share them, so none is ever changed."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}
        self._lock = threading.Lock()

    def to(self, question: Hashable, work_out: Callable[[], T]) -> T:
        """`question` holds all else that the answer rests on, and no answer may rest on who asks."""
        with self._lock:
            if question in self._kept:
                self._kept[question] = self._kept.pop(question)
                return self._kept[question]
        answer = work_out()
        with self._lock:
            self._kept[question] = answer
            while len(self._kept) > MOST_ANSWERS:
                del self._kept[next(iter(self._kept))]
        return answer
