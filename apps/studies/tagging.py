"""Tagging fish one after another: what comes next, and what looks wrong."""

import re
from datetime import datetime

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.measurements import Size, doubts_about
from apps.studies.models import Fish, Study, Tag
from apps.studies.models.carriers import use_of
from apps.studies.models.labels import release_year

_LAST_NUMBER = re.compile(r"(.*?)([0-9]{1,18})([^0-9]*)")


def next_fish_id(study: Study, last: Fish | None) -> str:
    """`B-009` is followed by `B-010`, or by the first after it that is free in its year."""
    if last is None:
        return "1"
    if not (match := _LAST_NUMBER.fullmatch(last.fish_id)):
        return ""
    before, digits, after = match.groups()
    alike = study.fish.filter(fish_id__startswith=before).values_list(
        "fish_id", "release_group__release_time"
    )
    year = release_year(study, last.release_time)
    taken = {name for name, released in alike if release_year(study, released) == year}
    number = int(digits)
    while (name := f"{before}{number:0{len(digits)}}{after}") in taken:
        number += 1
    return name


def unused_tags(study: Study, last: Fish | None) -> list[Tag]:
    """The tags that no fish has carried, in order of code, from the one after the last fish's."""
    tags = sorted(study.tags.filter(fish=None).prefetch_related("codes"), key=_in_order)
    if last and last.tag:
        used = _in_order(last.tag)
        tags.sort(key=lambda tag: _in_order(tag) < used)
    return tags


def _in_order(tag: Tag) -> tuple[str, int, str]:
    space, number = split_code(str(tag).partition("|")[0])
    return space, len(number), number


def tags_typed(study: Study, text: str) -> list[Tag]:
    """The tag with this code, or with this number or serial alone. Several if the code was issued again."""
    stored = [
        (same_code(Code(space, number)), tag)
        for space, number, tag in study.tag_codes.values_list("space", "number", "tag")
    ]
    found: set[int] = set()
    for typed in (same_code(split_code(part)) for part in text.split("|")):
        alike = [(code, tag) for code, tag in stored if code.number == typed.number]
        exact = {tag for code, tag in alike if code == typed}
        found |= exact or {tag for code, tag in alike if not (code.space and typed.space)}
    tags = study.tags.filter(pk__in=found) if found else study.tags.filter(serial=text)
    codes = [{same_code(code) for code in tag.codes_to_be()} for tag in tags]
    if codes and not set.intersection(*codes) and len(codes) > 1:
        raise ValidationError({"tag": f"This could be {' or '.join(map(str, tags))}. Type the whole code."})
    return list(tags)


def tag_typed(study: Study, text: str, time: datetime) -> Tag | None:
    """For a release at this time: a spare tag, or else the one that was last released before then."""
    tags = tags_typed(study, text)
    if len(tags) < 2:
        return tags[0] if tags else None
    carriers = study.fish.filter(tag__in=tags).order_by("release_group__release_time")
    fish = carriers.filter(release_group__release_time__lte=time).last() or carriers.first()
    if fish and fish.tag and use_of(fish, fish.tag).dies > time >= fish.release_time:
        return fish.tag
    spare = [tag for tag in tags if not tag.fish.exists()]
    if len(spare) > 1:
        serials = " and ".join(tag.serial or "one with no serial" for tag in spare)
        raise ValidationError({"tag": f"Several unused tags send this code: {serials}. Type the serial."})
    return spare[0] if spare else fish.tag if fish else None


def tag_mass(tag: Tag) -> float | None:
    """Its own, or else the greatest among the study's tags of its model."""
    if tag.mass_g or not tag.model:
        return tag.mass_g
    alike = tag.study.tags.filter(model__iexact=tag.model, mass_g__isnull=False)
    return alike.order_by("mass_g").values_list("mass_g", flat=True).last()


@transaction.atomic
def mark_predators(fish: QuerySet[Fish], is_predator: bool) -> int:
    """Returns how many changed."""
    for study in Study.objects.filter(pk__in=fish.values("study")).order_by("pk"):
        study.hold()
    changed = list(fish.exclude(is_predator=is_predator))
    for each in changed:
        each.is_predator = is_predator
        each.save()
    return len(changed)


def doubts_of(fish: Fish) -> list[str]:
    peers = fish.study.fish.filter(species__iexact=fish.species).exclude(pk=fish.pk)
    return doubts_about(
        Size(fish.fork_length_mm, fish.mass_g),
        tag_mass(fish.tag) if fish.tag else None,
        [Size(*each) for each in peers.values_list("fork_length_mm", "mass_g")],
    )
