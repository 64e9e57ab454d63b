"""An S3 bucket as the storage. Only a site with SMOLTWEB_STORAGE_URL imports this, and boto3 with it."""

import io
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from typing import IO, Any, cast

from boto3.exceptions import Boto3Error
from boto3.s3.transfer import TransferConfig
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage
from urllib3.exceptions import HTTPError

from smoltweb.storage.faults import StoreDown, StoreUnavailable, telling_full_disk
from smoltweb.storage.folder import CHUNK, SiteStorage

logger = logging.getLogger(__name__)

# No message names the bucket or its address, which only the log does.
DOWN = "The file store is not answering. Nothing in it is lost: try again when it is back."
REFUSED = "The file store refused smoltweb. Ask whoever runs the site to check its keys and its bucket."
FULL = "The file store is full, so this was not saved. Make room in it, then try again."


class BucketStorage(SiteStorage, S3Storage):
    def get_default_settings(self) -> dict[str, Any]:
        return super().get_default_settings() | {
            "client_config": Config(
                connect_timeout=5, read_timeout=60, retries={"mode": "standard", "total_max_attempts": 3}
            ),
            "transfer_config": TransferConfig(use_threads=False),  # one part in memory at a time
            "object_parameters": {"ContentType": "application/octet-stream"},  # whatever a client said
        }

    def _open(self, name: str, mode: str = "rb") -> File:
        """A copy on disk, made at once: readers seek, and would take a fault half way for damage."""
        with telling_full_disk(), ExitStack() as on_failure, self.stream(name)[0] as source:
            copy = on_failure.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, copy, CHUNK)
            copy.seek(0)
            on_failure.pop_all()
        return File(copy, name)

    def stream(self, name: str) -> tuple[IO[bytes], int]:
        with self.plain_errors(name):
            reply = self.bucket.Object(self._normalize_name(name)).get()
        return cast(IO[bytes], _Stream(self, name, reply["Body"])), reply["ContentLength"]

    def _save(self, name: str, content: File) -> str:
        with self.plain_errors(name):
            return super()._save(name, content)

    def exists(self, name: str) -> bool:
        try:
            self.size(name)
        except FileNotFoundError:
            return False
        return True

    def size(self, name: str) -> int:
        return self._head(name).content_length

    def get_modified_time(self, name: str) -> datetime:
        return self._head(name).last_modified

    def _head(self, name: str) -> Any:
        with self.plain_errors(name):
            stored = self.bucket.Object(self._normalize_name(name))
            stored.load()
        return stored

    def delete(self, name: str) -> None:
        with self.plain_errors(name):
            super().delete(name)

    def listdir(self, name: str) -> tuple[list[str], list[str]]:
        with self.plain_errors(name):
            return super().listdir(name)

    def url(self, name: str | None, *args: Any, **kwargs: Any) -> str:
        raise ValueError("A stored file has no address: every download checks membership.")

    @contextmanager
    def plain_errors(self, name: str) -> Iterator[None]:
        try:
            try:
                yield
            except ClientError as error:
                code = error.response.get("Error", {}).get("Code")
                if code == "404":  # an answer with no body, which a missing bucket gives too
                    self.connection.meta.client.head_bucket(Bucket=self.bucket_name)
                elif code != "NoSuchKey":
                    raise
                raise FileNotFoundError(2, "No such file in the store", name) from None
        except (ClientError, BotoCoreError, Boto3Error, HTTPError) as error:
            logger.warning("Bucket %s, file %s: %s", self.bucket_name, name, error)
            words = _explain(error)
            raise (StoreDown if words == DOWN else StoreUnavailable)(words) from error


class _Stream(io.RawIOBase):
    """It cannot seek, so the web server reads it in the request's thread and not in the one all share."""

    def __init__(self, storage: BucketStorage, name: str, body: Any) -> None:
        self._storage, self._name, self._body = storage, name, body

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        with self._storage.plain_errors(self._name):
            chunk = self._body.read(len(buffer))
        buffer[: len(chunk)] = chunk
        return len(chunk)

    def close(self) -> None:
        self._body.close()
        super().close()


def _explain(error: Exception) -> str:
    if not isinstance(error, ClientError):
        return REFUSED if "Credentials" in type(error).__name__ else DOWN
    status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 500)
    if status == 507 or error.response.get("Error", {}).get("Code") == "QuotaExceeded":
        return FULL
    return DOWN if status >= 500 or status in (408, 429) else REFUSED
