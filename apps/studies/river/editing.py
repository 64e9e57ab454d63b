"""Add, correct and remove a reach by the names of its ends, as a reaches sheet does."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from apps.studies.models import Place, Reach, Study

MOVED_ON = "Someone changed this reach after you opened it, so nothing was saved. Open it again."


def version_of(reach: Reach) -> str:
    return str(reach.history.values_list("history_id", flat=True).first() or "")


def save_reach(reach: Reach, start: str, end: str, version: str = "", **facts: Any) -> list[str]:
    """Gives the names that were new to the study. A refusal is a ValidationError, and saves nothing."""
    study = reach.study
    with transaction.atomic():
        study.hold()
        if reach.pk:
            _check_unchanged(reach, version)
        known = set(study.places.filter(name__in=[start, end]).values_list("name", flat=True))
        before = reach.start_id
        reach.start, reach.end = _place(study, start, "start"), _place(study, end, "end")
        for name, value in facts.items():
            setattr(reach, name, value)
        reach.validate_and_save()
        _forget_if_bare(study, before)
    return [name for name in (start, end) if name not in known]


def remove_reach(reach: Reach, version: str) -> None:
    with transaction.atomic():
        reach.study.hold()
        _check_unchanged(reach, version)
        reach.validate_and_delete()
        _forget_if_bare(reach.study, reach.start_id)


def _check_unchanged(reach: Reach, version: str) -> None:
    if version != version_of(reach):
        raise ValidationError(MOVED_ON)


def _place(study: Study, name: str, side: str) -> Place:
    place = study.places.filter(name=name).first()
    if place is None:
        for other in study.places.values_list("name", flat=True):
            if other.casefold() == name.casefold():
                raise ValidationError({side: f'The study has "{other}". Write it just so.'})
    elif place.is_line or side == "start":
        return place
    elif place.is_release_site:
        raise ValidationError(
            {
                side: f'"{name}" is a release site, and a reach ends at a line. Reaches run downstream. '
                "If receivers listen there too, first name it as a line in a stations sheet."
            }
        )
    place = place or Place(study=study, name=name)
    place.is_line = side == "end"
    try:
        place.validate_and_save()
    except ValidationError as error:
        raise ValidationError({side: error.messages}) from error
    return place


def _forget_if_bare(study: Study, pk: int | None) -> None:
    """A place that only a reach's `from` had named, perhaps by a slip, goes with it."""
    bare = study.places.filter(is_line=False, is_release_site=False, reaches_out=None, latitude=None)
    for place in bare.filter(pk=pk) if pk else ():
        place.validate_and_delete()
