"""Set waitress up for many readers at once, and keep it answering while the disk is full."""

import gc
import io
import logging
import sys
from contextlib import suppress
from typing import Any

from django.db import Error, connections
from waitress.buffers import OverflowableBuffer
from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from smoltweb.storage.faults import DiskFull, is_disk_full

WAITRESS_OPTIONS: dict[str, Any] = {
    # Most of a busy site's threads wait: for work that they share, for a writer, or for a slow download.
    "threads": 32,
    "connection_limit": 500,  # a browser keeps up to six open
    "asyncore_use_poll": True,  # select() cannot watch so many
}
CONNECTION_SECONDS = 60
OBJECTS_BETWEEN_COLLECTIONS = 50_000

_held_open: list[Any] = []


def prepare_for_readers() -> None:
    # Connecting costs more than most requests. The threads are a fixed few, so each may keep its own.
    connections.settings["default"] |= {"CONN_MAX_AGE": CONNECTION_SECONDS, "CONN_HEALTH_CHECKS": True}
    # At Python's own threshold, screening a study has the collector walk every kept track again and again.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a line for each request that waits


def survive_full_disk(server: Any) -> None:
    """Left alone, waitress hangs up on the client."""
    # A name with several addresses has a listener for each.
    for listener in getattr(server, "map", {0: server}).values():
        listener.channel_class = _Channel
    # A reply waits in memory, up to waitress's high-water mark, and not in a temporary file.
    server.adj.outbuf_overflow = sys.maxsize
    _hold_sqlite_open()


def _hold_sqlite_open() -> None:
    """The last connection to close deletes the log's index, and with no room for another nothing is read."""
    database = connections.create_connection("default")
    if database.vendor == "sqlite":
        with suppress(Error), database.cursor() as cursor:
            cursor.execute("SELECT count(*) FROM sqlite_master").fetchall()
        _held_open.append(database)


class _LostBody(io.BytesIO):
    def read(self, size: int | None = -1, /) -> bytes:
        raise DiskFull

    readline = read


class _Body(OverflowableBuffer):
    """With no room, the rest is taken and dropped: a client that is still sending would hear no answer."""

    is_lost = False

    def append(self, s: bytes) -> None:
        try:
            if not self.is_lost:
                super().append(s)
        except OSError as error:
            if not is_disk_full(error):
                raise
            self.is_lost = True
            self.close()

    def __len__(self) -> int:
        return 1 if self.is_lost else super().__len__()

    def getfile(self) -> Any:
        return _LostBody() if self.is_lost else super().getfile()

    def close(self) -> None:
        with suppress(OSError):  # closing tries once more to write
            super().close()


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Body(self.adj.inbuf_overflow)


class _Channel(HTTPChannel):
    parser_class = _Parser
