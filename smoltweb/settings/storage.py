"""Where uploads and results are kept: the data folder, or the bucket that SMOLTWEB_STORAGE_URL names."""

import os
import re
import sys
from typing import Any

from smoltweb.settings.environment import SMOLTWEB_HOME, switched_on


def _given(*names: str) -> str | None:
    return next((value for name in names if (value := os.environ.get(name, "").strip())), None)


def _bucket(url: str) -> dict[str, Any]:
    # No message repeats a value, which may hold a key.
    parts = re.fullmatch(r"s3://([\w.-]+)((?:/\w[\w.=-]*)*)/?", url)
    if not parts:
        sys.exit(
            "SMOLTWEB_STORAGE_URL must be s3://BUCKET or s3://BUCKET/PREFIX. The store's address goes in "
            "AWS_ENDPOINT_URL, and its keys in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    key, secret = _given("AWS_ACCESS_KEY_ID"), _given("AWS_SECRET_ACCESS_KEY")
    if not (key and secret) and (key or secret or not switched_on("SMOLTWEB_STORAGE_ROLE")):
        sys.exit(
            "SMOLTWEB_STORAGE_URL needs both AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. To use this "
            "machine's own role or AWS profile, give neither and set SMOLTWEB_STORAGE_ROLE=1."
        )
    endpoint = _given("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL")
    if endpoint and not re.fullmatch(
        r"https?://([a-zA-Z0-9.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?(/\S*)?", endpoint
    ):
        sys.exit("AWS_ENDPOINT_URL must be an address such as https://store.example.org:9000.")
    return {
        "bucket_name": parts[1],
        "location": parts[2].lstrip("/"),
        "access_key": key,
        "secret_key": secret,
        "endpoint_url": endpoint,
        "region_name": _given("AWS_REGION", "AWS_DEFAULT_REGION"),
    }


MEDIA_ROOT = SMOLTWEB_HOME / "files"  # never served directly: every download checks membership
SMOLTWEB_STORAGE_URL = _given("SMOLTWEB_STORAGE_URL")

STORAGES = {
    "default": {"BACKEND": "smoltweb.storage.bucket.BucketStorage", "OPTIONS": _bucket(SMOLTWEB_STORAGE_URL)}
    if SMOLTWEB_STORAGE_URL
    else {"BACKEND": "smoltweb.storage.folder.FolderStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
FILE_UPLOAD_HANDLERS = [
    "django.core.files.uploadhandler.MemoryFileUploadHandler",
    "smoltweb.storage.arrivals.NamelessFileHandler",
]
