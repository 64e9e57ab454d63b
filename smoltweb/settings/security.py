"""The secret, the names under which the site answers, and HTTPS."""

import os

from smoltweb.home import stored_secret_key
from smoltweb.settings.environment import SMOLTWEB_HOME, listed

SECRET_KEY = os.environ.get("SMOLTWEB_SECRET_KEY") or stored_secret_key(SMOLTWEB_HOME)
DEBUG = os.environ.get("SMOLTWEB_DEBUG") == "1"
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *listed("SMOLTWEB_ALLOWED_HOSTS")]
