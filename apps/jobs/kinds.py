"""Apps declare their kinds of job here, so that this app need not import them."""

from dataclasses import dataclass

# Uploads have a queue of their own, so that they never wait behind a fit.
QUEUES = ("uploads", "fits")


@dataclass(frozen=True)
class Kind:
    queue: str
    handler: str  # dotted path of a function that takes a running.Run


KINDS: dict[str, Kind] = {}
CHORES: list[Kind] = []


def register(name: str, *, queue: str, handler: str) -> None:
    KINDS[name] = Kind(queue, handler)


def add_chore(*, queue: str, handler: str) -> None:
    """Each worker of the queue calls the handler, with no arguments, every few seconds."""
    CHORES.append(Kind(queue, handler))
