"""The time and memory that one fit may use, and how it is stopped when it has used them."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil
from django.conf import settings

from smoltweb.common.errors import Refusal
from smoltweb.machine import MB, memory_for_a_fit_mb

CHECK_SECONDS = 0.1
# A longer gap between two checks means that the machine slept. Not every system's clock stops with it.
LONGEST_GAP_SECONDS = 5


class Allowance:
    """Of a process and all that it has started. Time counts from now."""

    def __init__(self, pid: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._process, self._clock = psutil.Process(pid), clock
        self._checked, self._seconds = clock(), 0.0
        self._memory_mb = settings.FIT_MEMORY_MB or memory_for_a_fit_mb()

    def check(self) -> None:
        """Call it every CHECK_SECONDS."""
        before, self._checked = self._checked, self._clock()
        self._seconds += min(self._checked - before, LONGEST_GAP_SECONDS)
        if self._seconds > settings.FIT_SECONDS:
            raise Refusal(
                f"The fit was stopped at its time limit of {settings.FIT_SECONDS:,.10g} seconds, and saved "
                "nothing. Ask for fewer draws, simulations or models, or a simpler model; or have whoever "
                "runs smoltweb raise SMOLTWEB_FIT_SECONDS."
            )
        if self._used_mb() > self._memory_mb:
            raise Refusal(
                f"The fit was stopped at its memory limit of {self._memory_mb:,.10g} MB, and saved nothing. "
                "Ask for fewer chains, draws or models, or a simpler model; or have whoever runs smoltweb "
                "raise SMOLTWEB_FIT_MEMORY_MB."
            )

    def kill_descendants(self) -> None:
        for process in self._descendants():
            with suppress(psutil.Error):
                process.kill()

    def _descendants(self) -> list[psutil.Process]:
        try:
            return self._process.children(recursive=True)
        except psutil.Error:  # it has just ended
            return []

    def _used_mb(self) -> float:
        used = 0
        for process in (self._process, *self._descendants()):
            with suppress(psutil.Error):
                used += process.memory_info().rss
        return used / MB


@contextmanager
def within_allowance(tidy: Callable[[], None]) -> Iterator[None]:
    """For a command that does the fitting itself. Compiled code cannot be interrupted, so it exits."""
    allowance, done = Allowance(os.getpid()), threading.Event()

    def watch() -> None:
        try:
            while not done.wait(CHECK_SECONDS):
                allowance.check()
        except Refusal as refusal:
            try:
                allowance.kill_descendants()
                print(f"\n{refusal}" if sys.stderr.isatty() else refusal, file=sys.stderr, flush=True)
                tidy()
            finally:
                os._exit(1)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
