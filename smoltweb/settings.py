"""Every setting that a user may change comes from the environment: see docs/running.md."""

import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import dj_database_url

from smoltweb.home import prepare_home, stored_secret_key


def _listed(name: str) -> list[str]:
    return [item.strip() for item in os.environ.get(name, "").split(",") if item.strip()]


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


# A wheel carries templates/, static/ and docs/ inside the package; a checkout has them beside it.
_package = Path(__file__).resolve().parent
_assets = _package if (_package / "templates").is_dir() else _package.parent

SMOLTWEB_HOME = prepare_home()
SECRET_KEY = os.environ.get("SMOLTWEB_SECRET_KEY") or stored_secret_key(SMOLTWEB_HOME)
DEBUG = os.environ.get("SMOLTWEB_DEBUG") == "1"
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *_listed("SMOLTWEB_ALLOWED_HOSTS")]
# Off unless set, since browsers then ask that host for the tiles around a study's stations.
SMOLTWEB_MAP_TILES = os.environ.get("SMOLTWEB_MAP_TILES", "").strip()
SMOLTWEB_MAP_ATTRIBUTION = os.environ.get("SMOLTWEB_MAP_ATTRIBUTION", "").strip()

# rest_framework and django_filters are left out: only their own HTML pages need them listed,
# and every command would then import them.
INSTALLED_APPS = [
    "unfold.apps.BasicAppConfig",
    "smoltweb.admin_config.RecordsAdminConfig",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "knox",
    "simple_history",
    "apps.accounts",
    "apps.jobs",
    "apps.studies",
    "apps.ingest",
    "apps.tracks",
    "apps.survival",
    "apps.reports",
]

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "smoltweb.middleware.empty_head_replies",
    "smoltweb.middleware.refuse_nul",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "simple_history.middleware.HistoryRequestMiddleware",
    "axes.middleware.AxesMiddleware",
]

ROOT_URLCONF = "smoltweb.urls"
WSGI_APPLICATION = "smoltweb.wsgi.application"

FORM_RENDERER = "smoltweb.form_rendering.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_assets / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

DATABASES: dict[str, Any] = {
    "default": dj_database_url.parse(os.environ["DATABASE_URL"], conn_health_checks=True)
    if os.environ.get("DATABASE_URL")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": SMOLTWEB_HOME / "smoltweb.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    DATABASES["default"]["OPTIONS"] = {
        # The log grows as large as the largest upload, and with no limit would stay so.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA journal_size_limit=67108864",
        # A reader that turns writer fails at once when another has written; a writer from the start waits.
        "transaction_mode": "IMMEDIATE",
        "timeout": 120,
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CACHES = {
    "default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
    # Derived from the database and checked against it, so the folder can be deleted at any time.
    "visits": {
        "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
        "LOCATION": SMOLTWEB_HOME / "cache" / "visits",
        "TIMEOUT": None,
    },
}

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
REST_KNOX = {"TOKEN_TTL": None}

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_TZ = True

MANUAL_DIR = _assets / "docs"
STATIC_URL = "static/"
STATICFILES_DIRS = [_assets / "static", ("plotly", _package_folder("plotly") / "package_data")]
WHITENOISE_USE_FINDERS = True  # no collectstatic step
MEDIA_ROOT = SMOLTWEB_HOME / "files"  # never served directly: every download checks membership

REST_FRAMEWORK: dict[str, Any] = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "knox.auth.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": [
        "smoltweb.api.ShallowJSONParser",
        "rest_framework.parsers.FormParser",
        "rest_framework.parsers.MultiPartParser",
    ],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_PAGINATION_CLASS": "smoltweb.api.Pages",
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "UNICODE_JSON": False,  # an error may quote a broken character, which UTF-8 cannot carry
    "EXCEPTION_HANDLER": "smoltweb.api.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "smoltweb",
    "VERSION": "1",
    "DESCRIPTION": (
        "Acoustic-telemetry studies and fish survival. Make a token with `smoltweb token USER`, "
        "press Authorize, and enter `Token`, a space and the token."
    ),
    "SCHEMA_PATH_PREFIX": r"/api/v1(/studies/\{slug\}(?=/.))?",
    "COMPONENT_SPLIT_REQUEST": True,
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_AUTHENTICATION": [],
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": f"/{STATIC_URL}smoltweb/icon.svg",
    # By default the page would send the schema's address to a validator on another host.
    "SWAGGER_UI_SETTINGS": {"deepLinking": True, "validatorUrl": None, "docExpansion": "list"},
}

UNFOLD = {
    "SITE_TITLE": "smoltweb",
    "SITE_HEADER": "smoltweb",
    "SITE_ICON": f"/{STATIC_URL}smoltweb/icon.svg",
    "SITE_FAVICONS": [{"rel": "icon", "type": "image/svg+xml", "href": f"/{STATIC_URL}smoltweb/icon.svg"}],
    "STYLES": [f"/{STATIC_URL}smoltweb/field.css"],
    "SCRIPTS": [f"/{STATIC_URL}smoltweb/field.js"],
    "COLORS": {
        "primary": {
            "50": "#f1f8fb",
            "100": "#e2f0f6",
            "200": "#bfdfec",
            "300": "#8cc5dd",
            "400": "#52a5c8",
            "500": "#2a88b0",
            "600": "#0b668c",
            "700": "#0c5574",
            "800": "#0e445d",
            "900": "#0f3347",
            "950": "#0a2230",
        }
    },
}

if os.environ.get("REDIS_URL"):
    CELERY_BROKER_URL = os.environ["REDIS_URL"]
    CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, Any] = {"socket_connect_timeout": 2, "max_retries": 0}
else:
    CELERY_BROKER_URL = "filesystem://localhost//"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(SMOLTWEB_HOME / "queue"),
        "data_folder_out": str(SMOLTWEB_HOME / "queue"),
        "control_folder": str(SMOLTWEB_HOME / "queue" / "control"),
        "polling_interval": 0.2,
    }
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_IGNORE_RESULT = True
CELERY_TASK_PUBLISH_RETRY = False  # the sweeper sends again
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_PREFETCH_MULTIPLIER = 1
CELERY_WORKER_REDIRECT_STDOUTS = False

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "apps.jobs.tasks": {"level": "INFO"},
        "apps.jobs.sweeper": {"level": "INFO"},
    },
}
