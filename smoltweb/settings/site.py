"""Apps, middleware, templates and static files."""

import os
from importlib.util import find_spec
from pathlib import Path


def _package_folder(name: str) -> Path:
    spec = find_spec(name)
    assert spec and spec.origin
    return Path(spec.origin).parent


# A wheel carries templates/, static/ and docs/ inside the package; a checkout has them beside it.
_package = Path(__file__).resolve().parent.parent
_assets = _package if (_package / "templates").is_dir() else _package.parent

# Off unless set, since browsers then ask that host for the tiles around a study's stations.
SMOLTWEB_MAP_TILES = os.environ.get("SMOLTWEB_MAP_TILES", "").strip()
SMOLTWEB_MAP_ATTRIBUTION = os.environ.get("SMOLTWEB_MAP_ATTRIBUTION", "").strip()

# rest_framework and django_filters are left out: only their own HTML pages need them listed,
# and every command would then import them.
INSTALLED_APPS = [
    "unfold.apps.BasicAppConfig",
    "smoltweb.web.admin_config.RecordsAdminConfig",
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
    "apps.tokens",
    "apps.ingest",
    "apps.tracks",
    "apps.survival",
    "apps.reports",
    "apps.dashboard",
    "apps.backup",
    "apps.demo",
]

MIDDLEWARE = [
    "csp.middleware.CSPMiddleware",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "smoltweb.web.middleware.empty_head_replies",
    "smoltweb.web.middleware.refuse_nul",
    "smoltweb.queries.sharing.share_reading",
    "smoltweb.web.outages.AnswerOutages",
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

FORM_RENDERER = "smoltweb.web.form_rendering.Renderer"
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

LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_TZ = True

MANUAL_DIR = _assets / "docs"
STATIC_URL = "static/"
STATICFILES_DIRS = [_assets / "static", ("plotly", _package_folder("plotly") / "package_data")]
WHITENOISE_USE_FINDERS = True  # no collectstatic step
