"""The secret, the names under which the site answers, HTTPS, signing in, and what a page may load."""

import os
import re
import sys
from datetime import timedelta
from urllib.parse import urlsplit

from smoltweb.home import stored_secret_key
from smoltweb.settings.environment import SMOLTWEB_HOME, listed
from smoltweb.settings.site import SMOLTWEB_MAP_TILES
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


AUTH_USER_MODEL = "accounts.User"
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator"},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "study-list"
LOGOUT_REDIRECT_URL = "login"

# On loopback or behind a proxy everyone has one address, so a lock is on a name from an address.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_FAILURE_LIMIT = 10
AXES_COOLOFF_TIME = timedelta(minutes=15)
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_CALLABLE = "apps.accounts.views.locked_out"
AXES_ENABLE_ADMIN = False
# Axes stores the form of a failed attempt, less these fields.
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "old_password", "new_password1", "new_password2"]
WRONG_SIGN_INS_PER_MINUTE = 30  # from one address, whatever the names

REST_KNOX = {"TOKEN_TTL": None}


def tile_origins(template: str) -> list[str]:
    """Only the scheme, host and port: the rest may hold a key, and every visitor is sent the policy."""
    found = re.match(r"https?://[\w.-]+(:\d+)?(?=[/?])", template, re.ASCII)
    return [found[0]] if found else []


# The admin adds to it: see apps/accounts/admin_site.py.
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'", "'unsafe-inline'"],  # Plotly writes its styles into the page
        "img-src": ["'self'", "data:", "blob:", *tile_origins(SMOLTWEB_MAP_TILES)],
        "font-src": ["'self'"],
        "connect-src": ["'self'"],
        "object-src": ["'none'"],
        "base-uri": ["'none'"],
        "form-action": ["'self'"],
        "frame-ancestors": ["'none'"],
    }
}
