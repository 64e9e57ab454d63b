"""Where uploads and results are kept."""

from smoltweb.settings.environment import SMOLTWEB_HOME

MEDIA_ROOT = SMOLTWEB_HOME / "files"  # never served directly: every download checks membership

STORAGES = {
    "default": {"BACKEND": "smoltweb.storage.FolderStorage"},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
