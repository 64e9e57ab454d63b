from smoltweb.settings.environment import SMOLTWEB_HOME

CACHES = {
    "default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
    # Derived from the database and checked against it, so the folder can be deleted at any time.
    "visits": {
        "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
        "LOCATION": SMOLTWEB_HOME / "cache" / "visits",
        "TIMEOUT": None,
    },
}
