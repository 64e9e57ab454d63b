"""What a crew does to a receiver. Each step can be sent twice, and is then saved once.

The caller holds the study, in a transaction.
"""

from datetime import datetime
from typing import Any, TypeVar

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from apps.studies.models import Deployment, Study, StudyRecord

Record = TypeVar("Record", bound=StudyRecord)


def in_the_water(study: Study) -> QuerySet[Deployment]:
    return study.deployments.filter(end=None, lost=False).select_related("receiver", "station__line")


def save_once(kind: type[Record], study: Study, **values: Any) -> tuple[Record, bool]:
    """The record with these values, and whether it is new."""
    if same := kind._default_manager.filter(study=study, **values).first():
        return same, False
    record = kind(study=study, **values)
    record.validate_and_save()
    return record, True


def end_deployment(deployment: Deployment, time: datetime, *, lost: bool = False) -> None:
    """One that has ended is not ended anew: a page left open must not overwrite another person's record."""
    deployment = _as_stored(deployment)
    if (deployment.end, deployment.lost) == (time, lost):
        return
    local = deployment.study.local
    if deployment.end:
        raise ValidationError(
            f"Receiver {deployment.receiver} is already recorded as "
            f"{'lost' if deployment.lost else 'recovered'} at {local(deployment.end)}. "
            "If that is wrong, correct the deployment."
        )
    if time <= deployment.start:
        raise ValidationError({"end": f"It was deployed at {local(deployment.start)}. Give a later time."})
    deployment.end, deployment.lost = time, lost
    deployment.validate_and_save()


def record_silence(deployment: Deployment) -> None:
    deployment = _as_stored(deployment)
    if not deployment.heard_nothing:
        deployment.heard_nothing = True
        deployment.validate_and_save()


def record_listening(deployment: Deployment) -> None:
    deployment = _as_stored(deployment)
    if not deployment.listened:
        deployment.listened = True
        deployment.validate_and_save()


def _as_stored(deployment: Deployment) -> Deployment:
    """A copy, so that the caller's shows no change that was rolled back."""
    if stored := deployment.study.deployments.filter(pk=deployment.pk).first():
        return stored
    raise ValidationError("This deployment has just been deleted.")
