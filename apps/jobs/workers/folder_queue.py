"""kombu's filesystem transport, made to outlast a folder that was deleted and files that were cut short."""

import logging
import time
from pathlib import Path
from queue import Empty
from typing import Any
from uuid import uuid4

from kombu.transport import filesystem
from kombu.utils.json import dumps

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    def _get(self, queue: str, timeout: float | None = None) -> Any:
        try:
            return super()._get(queue)
        except FileNotFoundError:
            self._make_folder()
        except ValueError:  # its job is found without it
            logger.warning("A message in the queue of %s was cut short, and is dropped", queue)
        raise Empty

    def _put(self, queue: str, payload: Any, **kwargs: Any) -> None:  # type: ignore[override]
        """Under its name only once it is whole, or a worker may take it half written."""
        self._make_folder()
        path = Path(self.data_folder_out) / f"{time.time_ns()}_{uuid4()}.{queue}.msg"
        draft = path.with_suffix(".new")
        try:
            draft.write_text(dumps(payload), encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def _size(self, queue: str) -> int:
        self._make_folder()
        return super()._size(queue)

    def _queue_bind(self, exchange: str, *binding: Any) -> None:
        self._make_folder()
        try:
            super()._queue_bind(exchange, *binding)
        except ValueError:
            (self.control_folder / f"{exchange}.exchange").unlink(missing_ok=True)
            super()._queue_bind(exchange, *binding)

    def _make_folder(self) -> None:
        Path(self.data_folder_in).mkdir(exist_ok=True)


class Transport(filesystem.Transport):
    Channel = Channel
