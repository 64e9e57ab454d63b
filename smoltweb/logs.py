"""Lines of the log name the job in hand, and hold no secret."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from urllib.parse import unquote

HIDDEN = "***"
# Group 1 is kept, and the rest of the match is hidden.
SECRETS = [
    re.compile(r"(/accounts/(?:first|password)/)[^\s'\"]+"),
    re.compile(r"(\b(?:Token|Bearer) +)\w{20,}", re.IGNORECASE),
    re.compile(r"(\b(?:token|password)=)[^\s&'\"]+", re.IGNORECASE),
    re.compile(r"(://[^\s/:@]*:)\S+(?=@)"),
]
PASSWORD_IN_URL = re.compile(r"://[^/:@]*:(.+)@|[?&]password=([^&]+)")
SHORTEST_PASSWORD = 6  # to hide a shorter one wherever it stood would garble the log, and give it away

_job: ContextVar[str] = ContextVar("job", default="")


@contextmanager
def naming(job: object) -> Iterator[None]:
    before = _job.set(f"[{job}] ")
    try:
        yield
    finally:
        _job.reset(before)


class Formatter(logging.Formatter):
    def __init__(self) -> None:
        super().__init__("{asctime} {levelname} {job}{name}: {message}", style="{")
        urls = (os.environ.get(name, "") for name in ("DATABASE_URL", "REDIS_URL"))
        written = [match[1] or match[2] for url in urls for match in PASSWORD_IN_URL.finditer(url)]
        written.append(os.environ.get("PGPASSWORD", ""))
        self.passwords = [
            each for each in (*written, *map(unquote, written)) if len(each) >= SHORTEST_PASSWORD
        ]

    def format(self, record: logging.LogRecord) -> str:
        record.job = _job.get()
        text = super().format(record)
        for password in self.passwords:
            text = text.replace(password, HIDDEN)
        for secret in SECRETS:
            text = secret.sub(rf"\1{HIDDEN}", text)
        return text
