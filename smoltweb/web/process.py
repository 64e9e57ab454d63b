"""Set up the web process for many readers at once."""

import gc
import logging
from typing import Any

from django.db import connections

WAITRESS_OPTIONS: dict[str, Any] = {
    # Most of a busy site's threads wait: for work that they share, for a writer, or for a slow download.
    "threads": 32,
    "connection_limit": 500,  # a browser keeps up to six open
    "asyncore_use_poll": True,  # select() cannot watch so many
}
CONNECTION_SECONDS = 60
OBJECTS_BETWEEN_COLLECTIONS = 50_000


def prepare_for_readers() -> None:
    # Connecting costs more than most requests. The threads are a fixed few, so each may keep its own.
    connections.settings["default"] |= {"CONN_MAX_AGE": CONNECTION_SECONDS, "CONN_HEALTH_CHECKS": True}
    # At Python's own threshold, screening a study has the collector walk every kept track again and again.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a line for each request that waits
