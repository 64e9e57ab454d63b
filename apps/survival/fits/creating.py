"""Ask for a fit. Pages, the API and commands all come through here."""

from typing import Any

from django.db import transaction

from apps.accounts.models import User
from apps.ingest.models import Upload
from apps.jobs.models import Job
from apps.jobs.queueing import enqueue, require_room
from apps.studies.models import Study
from apps.survival.engine import FitData, check_spec, parse_spec
from apps.survival.fits.study_data import check_thresholds, screened_data
from apps.survival.fits.uploaded import uploaded_data
from apps.survival.models import Fit


def create_fit(
    study: Study, spec: Any, user: User | None = None, name: str = "", histories: Upload | None = None
) -> Fit:
    """Freeze the study's data, or an upload's, with the specification, or refuse them now."""
    require_room_for_fits(user)
    coding = parse_spec(spec).coding
    if histories:
        data, revision = uploaded_data(histories, coding), study.revision
    else:
        check_thresholds(study, spec)
        data, revision = screened_data(study, spec)
    check_spec(data, spec)
    return store_fit(study, spec, data, revision, created_by=user, name=name, histories=histories)


def require_room_for_fits(user: User | None, more: int = 1) -> None:
    require_room(user, "fits", Fit.objects.all(), "created_by", more)


def store_fit(study: Study, spec: Any, data: FitData, revision: int, **fields: Any) -> Fit:
    with transaction.atomic():
        require_room_for_fits(fields.get("created_by"))
        return Fit.objects.create(
            study=study,
            job=Job.objects.create(kind="fit"),
            spec=spec,
            data=data.to_json(),
            data_digest=data.digest(),
            revision=revision,
            screening=data.screening.summary() if data.screening else None,
            **fields,
        )


def start_fit(
    study: Study, spec: Any, user: User | None = None, name: str = "", histories: Upload | None = None
) -> Fit:
    fit = create_fit(study, spec, user, name, histories)
    enqueue(fit.job)
    return fit
