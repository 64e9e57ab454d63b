"""SQLite in the data folder, or the server that DATABASE_URL names."""

import os
from typing import Any

import dj_database_url

from smoltweb.settings.environment import SMOLTWEB_HOME

DATABASES: dict[str, Any] = {
    "default": dj_database_url.parse(os.environ["DATABASE_URL"], conn_health_checks=True)
    if os.environ.get("DATABASE_URL")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": SMOLTWEB_HOME / "smoltweb.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # The log grows as large as the largest upload, and with no limit would stay so.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=67108864; "
        # Each commit reaches the disk before it is acknowledged, whatever the build, and on macOS too.
        "PRAGMA synchronous=FULL; PRAGMA fullfsync=ON",
        # A reader that turns writer fails at once when another has written; a writer from the start waits.
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
    }
else:
    # A server that has gone without a word is given up within a minute. The URL may say otherwise.
    DATABASES["default"]["OPTIONS"] = {
        "connect_timeout": 10,
        "keepalives_idle": 20,
        "keepalives_interval": 10,
        "keepalives_count": 3,
        "tcp_user_timeout": 60_000,
        **DATABASES["default"].get("OPTIONS", {}),
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
