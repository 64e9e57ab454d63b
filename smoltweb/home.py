"""The data folder, and the secret key that is generated in it."""

import os
import secrets
import sys
from pathlib import Path

from filelock import FileLock


def prepare_home() -> Path:
    home = Path(os.environ.get("SMOLTWEB_HOME") or "~/.smoltweb").expanduser().resolve()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        (home / "queue").mkdir(exist_ok=True)
    except OSError as error:
        sys.exit(f"The data folder {home} cannot be made: {error.strerror}. Set SMOLTWEB_HOME to another.")
    return home


def stored_secret_key(home: Path) -> str:
    path = home / "secret_key"
    with FileLock(home / "secret_key.lock"):
        if not path.exists() or not path.stat().st_size:
            path.touch(mode=0o600)
            path.write_text(secrets.token_urlsafe(50))
        return path.read_text().strip()
