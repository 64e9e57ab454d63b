"""What no archive holds, and why. A test fails for a model or field that is neither archived nor here."""

_OF_THE_SITE = "It belongs to the site, and to no study."
_OF_AN_ACCOUNT = "An archive names people, and carries no account."
_OF_A_WORKER = "It matters only while a worker of this site runs the job."

MODELS = {
    **dict.fromkeys(["auth.Group", "auth.Permission", "contenttypes.ContentType"], _OF_THE_SITE),
    **dict.fromkeys(["knox.AuthToken", "tokens.Terms", "sessions.Session"], _OF_AN_ACCOUNT),
    **dict.fromkeys(
        ["axes.AccessAttempt", "axes.AccessAttemptExpiration", "axes.AccessFailureLog", "axes.AccessLog"],
        _OF_AN_ACCOUNT,
    ),
    "admin.LogEntry": "Each record's own history says the same and more.",
    "jobs.Worker": _OF_THE_SITE,
    "reports.Export": "It is an archive itself.",
    "reports.Restore": "It is an archive itself.",
}

FIELDS = {
    "accounts.User": dict.fromkeys(
        [
            *("password", "email", "last_login", "date_joined"),
            *("is_active", "is_staff", "is_superuser", "groups", "user_permissions"),
        ],
        _OF_AN_ACCOUNT,
    ),
    "jobs.Job": dict.fromkeys(
        ["stage", "cancel_requested", "attempt", "deaths", "worker", "sent", "heartbeat", "lane", "parent"],
        _OF_A_WORKER,
    ),
    "studies.Study": {"revision": "The manifest holds it."},
    "ingest.Detection": {"id": "Nothing refers to a detection."},
}

IN_EVERY_TABLE = {
    "study": "An archive holds one study.",
    "history_id": "The order of the rows keeps it.",
}
