"""Requests that read at the same time share their work, and none gets an older study than it found.

Each upload raises a study's revision, and so outdates all that was worked out from it. Without this,
every reader would then do the same work again, side by side.
"""

import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from django.db import connection
from django.http import HttpRequest, HttpResponse

T = TypeVar("T")


class _Done(NamedTuple):
    answer: Any
    revision: int
    ended: float


@dataclass
class _Reader:
    began: float = field(default_factory=time.monotonic)
    questions: set[Hashable] = field(default_factory=set)


@dataclass
class _Work:
    """One question, for as long as a request that asked it is being answered."""

    turn: threading.Lock = field(default_factory=threading.Lock)
    askers: int = 0
    wanted: int = 0
    work_out: Callable[[], Any] | None = None
    done: _Done | None = None

    def done_for(self, reader: _Reader, revision: int) -> _Done | None:
        done = self.done
        return done if done and done.revision >= revision and done.ended >= reader.began else None


_reader: ContextVar[_Reader | None] = ContextVar("reader", default=None)
_works: dict[Hashable, _Work] = {}
_lock = threading.Lock()


@contextmanager
def only_reading() -> Iterator[None]:
    token = _reader.set(reader := _Reader())
    try:
        yield
    finally:
        _reader.reset(token)
        with _lock:
            for question in reader.questions:
                _works[question].askers -= 1
                if not _works[question].askers:
                    del _works[question]


def share_reading(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[..., HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if request.method not in ("GET", "HEAD"):
            return get_response(request)
        with only_reading():
            return get_response(request)

    return middleware


def shared(
    question: Hashable,
    revision: int,
    work_out: Callable[[], T],
    revision_of: Callable[[T], int] | None = None,
) -> T:
    """The answer at this revision or a later one. It may not rest on who asks, and nobody may change it.

    `revision_of` is for work that reads the study afresh, and so may find it further on.
    """
    if (reader := _reader.get()) is None or connection.in_atomic_block:  # which has a moment of its own
        return work_out()
    with _lock:
        work = _works.setdefault(question, _Work())
        work.askers += question not in reader.questions
        reader.questions.add(question)
        if done := work.done_for(reader, revision):
            return done.answer
        if revision >= work.wanted:
            work.wanted, work.work_out = revision, work_out
    with work.turn:
        with _lock:
            if done := work.done_for(reader, revision):
                return done.answer
            # The work of whoever needs the latest revision serves all who wait.
            wanted, latest = work.wanted, work.work_out or work_out
        answer = latest()
        with _lock:
            work.done = _Done(answer, revision_of(answer) if revision_of else wanted, time.monotonic())
        return answer
