"""The secret, the names under which the site answers, and HTTPS."""

import os
import sys
from urllib.parse import urlsplit

from smoltweb.home import stored_secret_key
from smoltweb.settings.environment import SMOLTWEB_HOME, listed
from smoltweb.web.proxy import proxy_address, public_address

SECRET_KEY = os.environ.get("SMOLTWEB_SECRET_KEY") or stored_secret_key(SMOLTWEB_HOME)
DEBUG = os.environ.get("SMOLTWEB_DEBUG") == "1"
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *listed("SMOLTWEB_ALLOWED_HOSTS")]

SMOLTWEB_URL = public_address(os.environ.get("SMOLTWEB_URL", ""))
SMOLTWEB_HTTPS = SMOLTWEB_URL.startswith("https:")
SMOLTWEB_PROXY = proxy_address(os.environ.get("SMOLTWEB_PROXY", ""))

if SMOLTWEB_URL:
    _address = urlsplit(SMOLTWEB_URL)
    ALLOWED_HOSTS.append(f"[{_address.hostname}]" if "[" in _address.netloc else str(_address.hostname))
    CSRF_TRUSTED_ORIGINS = [SMOLTWEB_URL]

if SMOLTWEB_HTTPS:
    if DEBUG:
        sys.exit("SMOLTWEB_DEBUG shows the site's insides to anyone. Unset it where SMOLTWEB_URL is https.")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_SSL_REDIRECT = True
    SECURE_SSL_HOST = _address.netloc
    SECURE_REDIRECT_EXEMPT = [r"^healthz\Z"]  # a health check does not come through the proxy
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = True
    # Preloading builds a whole domain into browsers and takes months to undo: that is its owner's choice.
    SILENCED_SYSTEM_CHECKS = ["security.W021"]
