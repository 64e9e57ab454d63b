"""kombu's filesystem transport, made to outlast a folder that was deleted and files that were cut short."""

import logging
from pathlib import Path
from queue import Empty
from typing import Any

from kombu.transport import filesystem

logger = logging.getLogger(__name__)


class Channel(filesystem.Channel):
    def _get(self, queue: str) -> Any:
        try:
            return super()._get(queue)
        except FileNotFoundError:
            self._make_folder()
        except ValueError:  # also one that is still being written. Its job is found without it.
            logger.warning("A message in the queue of %s was cut short, and is dropped", queue)
        raise Empty

    def _put(self, queue: str, payload: Any, **options: Any) -> None:
        self._make_folder()
        super()._put(queue, payload, **options)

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
