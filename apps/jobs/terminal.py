"""A job's progress on standard error, for commands that run one in the foreground."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from apps.jobs.running import Watcher

BAR_WIDTH = 24
CLEAR_LINE = "\r\x1b[K"


@contextmanager
def progress_bar() -> Iterator[Watcher]:
    """A bar on a terminal; nothing in a pipe or a log."""
    on_terminal = sys.stderr.isatty()

    def draw(share: float, stage: str) -> None:
        if on_terminal:
            bar = ("#" * round(share * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
            print(f"{CLEAR_LINE}[{bar}] {share:4.0%} {stage[:45]}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if on_terminal:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
