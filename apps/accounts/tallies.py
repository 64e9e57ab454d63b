"""Count what each caller does in a minute, in this process's memory.

Not in a cache: that could drop a count to make room, or be out of reach.
"""

import math
from collections import OrderedDict
from dataclasses import dataclass
from threading import Lock
from time import monotonic

from django.http import HttpRequest


@dataclass
class _Minute:
    ends: float
    count: int = 0


class Tally:
    """A caller's minute starts with their first turn. A refused turn does not lengthen it."""

    def __init__(self) -> None:
        self._minutes: OrderedDict[str, _Minute] = OrderedDict()  # the soonest to end is first
        self._lock = Lock()

    def take(self, caller: str, most: float) -> int:
        """Count a turn and give 0, or give the seconds until the caller may have another."""
        with self._lock:
            now = monotonic()
            while self._minutes and next(iter(self._minutes.values())).ends <= now:
                self._minutes.popitem(last=False)
            minute = self._minutes.setdefault(caller, _Minute(now + 60))
            if minute.count >= most:
                return min(math.ceil(minute.ends - now), 60)
            minute.count += 1
            return 0

    def give_back(self, caller: str) -> None:
        with self._lock:
            if (minute := self._minutes.get(caller)) and minute.count:
                minute.count -= 1

    def clear(self) -> None:
        with self._lock:
            self._minutes.clear()


tally = Tally()


def address_of(request: HttpRequest) -> str:
    """Never X-Forwarded-For, which anyone can send. Behind a trusted proxy, `serve` has applied it."""
    return str(request.META.get("REMOTE_ADDR", ""))
