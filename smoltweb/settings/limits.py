"""How much one user, or one job, may ask of the site. See docs/reference/limits.md."""

from smoltweb.machine import memory_for_a_fit_mb
from smoltweb.settings.environment import listed, positive_number

FIT_SECONDS = positive_number("SMOLTWEB_FIT_SECONDS", 24 * 3600)
# None: the machine is asked when a fit starts.
FIT_MEMORY_MB = (
    positive_number("SMOLTWEB_FIT_MEMORY_MB", memory_for_a_fit_mb())
    if listed("SMOLTWEB_FIT_MEMORY_MB")
    else None
)

# For each user, queued or running.
MOST_QUEUED = {
    "fits": positive_number("SMOLTWEB_QUEUED_FITS", 100),
    "uploads": positive_number("SMOLTWEB_QUEUED_UPLOADS", 10_000),
    "undos": positive_number("SMOLTWEB_QUEUED_UPLOADS", 10_000),
    "exports": positive_number("SMOLTWEB_QUEUED_ARCHIVES", 50),
    "restores": positive_number("SMOLTWEB_QUEUED_ARCHIVES", 50),
}
