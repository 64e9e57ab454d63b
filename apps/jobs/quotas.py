"""How many jobs of a kind one user may have waiting. Commands, which run their own, are not limited."""

from django.conf import settings
from django.db import connection
from django.db.models import QuerySet

from apps.accounts.models import User
from apps.jobs.models import Job
from smoltweb.common.errors import Busy, Refusal

VARIABLES = {
    "fits": "SMOLTWEB_QUEUED_FITS",
    "uploads": "SMOLTWEB_QUEUED_UPLOADS",
    "undos": "SMOLTWEB_QUEUED_UPLOADS",
    "exports": "SMOLTWEB_QUEUED_ARCHIVES",
    "restores": "SMOLTWEB_QUEUED_ARCHIVES",
}


def require_room(
    user: object, kind: str, records: QuerySet, owner: str, more: int = 1, what: str = "this"
) -> None:
    """`records` each have a `job`, and `owner` leads from them to a user.

    Call it before any slow work, and again in the transaction that makes the jobs, after any `Study.hold`.
    There the user's other requests wait their turn, so that two cannot both take the last place.
    """
    if not isinstance(user, User):
        return
    most = int(settings.MOST_QUEUED[kind])
    remedy = f"have whoever runs smoltweb raise {VARIABLES[kind]}"
    if more > most:
        raise Refusal(f"This needs {more} {kind} in the queue, and one user may have {most}. So {remedy}.")
    if connection.in_atomic_block:
        User.objects.select_for_update(no_key=True).filter(pk=user.pk).values_list("pk").get()
    active = records.filter(**{owner: user}, job__status__in=[Job.Status.QUEUED, Job.Status.RUNNING]).count()
    if active + more > most:
        raise Busy(
            f"One user may have {most:,} {kind} queued or running, and you have {active:,}, so {what} was "
            f"not queued. Send it again when some have finished, or cancel some, or {remedy}."
        )
