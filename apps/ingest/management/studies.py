"""The study that `load` names, which it makes if need be."""

from collections.abc import Callable

from django.core.exceptions import ValidationError

from apps.jobs.models import Job
from apps.studies.models import Study
from smoltweb.common.errors import Refusal


def study_to_load(slug: str, zone: str | None, note: Callable[[str], None]) -> Study:
    study = Study.objects.filter(slug=slug).first()
    if study and (zone is None or (zone == study.timezone and study.timezone_is_known)):
        return study
    if study and study.timezone_is_known and not _zone_is_still_open(study):
        raise Refusal(
            f'The study "{slug}" is in {study.timezone}, not {zone}. Leave out --timezone or, if the '
            "study's zone is wrong, change it under Records and load its sheets again with --overwrite."
        )
    study = study or Study(slug=slug, name=slug)
    study.timezone, study.timezone_is_known = "UTC" if zone is None else zone, zone is not None
    try:
        study.full_clean()
    except ValidationError as error:
        if "slug" not in error.message_dict:
            raise
        raise Refusal(f'"{slug}" cannot name a study. Use up to 80 letters, digits, - and _.') from error
    said = f'The study "{slug}" is now in' if study.pk else f'Made the study "{slug}", in'
    study.save()
    if zone is None:
        note(f'Made the study "{slug}", with no time zone yet. A sheet of local times will need --timezone.')
    else:
        note(f"{said} the zone {study.timezone}.")
    return study


def _zone_is_still_open(study: Study) -> bool:
    """A load was refused before any time was read in the study's zone, so another try may name a new one."""
    timed = (study.release_groups, study.deployments, study.outages)
    refused = study.uploads.filter(job__status=Job.Status.FAILED)
    return refused.exists() and not any(records.exists() for records in timed)
