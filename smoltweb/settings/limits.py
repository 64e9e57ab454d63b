"""How much one user, or one job, may ask of the site. See docs/reference/limits.md."""

from smoltweb.settings.environment import listed, positive_number

FIT_SECONDS = positive_number("SMOLTWEB_FIT_SECONDS")
# None: the machine is asked when a fit starts.
FIT_MEMORY_MB = positive_number("SMOLTWEB_FIT_MEMORY_MB") if listed("SMOLTWEB_FIT_MEMORY_MB") else None

# For each user, queued or running.
QUOTA_VARIABLES = {
    "fits": "SMOLTWEB_QUEUED_FITS",
    "uploads": "SMOLTWEB_QUEUED_UPLOADS",
    "undos": "SMOLTWEB_QUEUED_UPLOADS",
    "exports": "SMOLTWEB_QUEUED_ARCHIVES",
    "restores": "SMOLTWEB_QUEUED_ARCHIVES",
}
MOST_QUEUED = {kind: positive_number(name) for kind, name in QUOTA_VARIABLES.items()}
