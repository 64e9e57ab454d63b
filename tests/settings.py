"""The product's settings, on a throw-away data folder. TEST_DATABASE_URL runs the suite on PostgreSQL."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

_home = tempfile.mkdtemp(prefix="smoltweb-test-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
os.environ["SMOLTWEB_HOME"] = _home
os.environ["DATABASE_URL"] = os.environ.get("TEST_DATABASE_URL", "")
os.environ["REDIS_URL"] = ""
# Every core already has a test, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# So that every test, site and run shares one compilation.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".cache" / "numba"))

from smoltweb.settings import *  # noqa: E402, F403
from smoltweb.settings import DATABASES  # noqa: E402

# A file, because a job's heartbeat has a connection of its own. A name of its own lets suites run at once.
_sqlite = DATABASES["default"]["ENGINE"].endswith("sqlite3")
DATABASES["default"]["TEST"] = {
    "NAME": f"{_home}/test.sqlite3" if _sqlite else f"smoltweb_test_{os.getpid()}"
}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True  # or every test client scans all static files
# Django makes this the process's zone: any use of the host's zone then gives a wrong answer.
TIME_ZONE = "Pacific/Chatham"
