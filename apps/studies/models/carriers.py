"""Which fish carries a tag, and when."""

from collections.abc import Iterable
from typing import Any

from django.core.exceptions import ValidationError

from apps.studies.rules import overlaps


def check_tag_use(changed: list[Any]) -> None:
    """Refuse a recovery before release, and a tag in two fish at once."""
    for fish in changed:
        if fish.recovered_time and fish.recovered_time <= fish.release_time:
            raise ValidationError(
                f'Fish "{fish}" would be recovered before its release at '
                f"{fish.study.local(fish.release_time)}. Correct one of the times."
            )
    tags = {fish.tag_id for fish in changed if fish.tag_id}
    if not tags:
        return
    others = (
        type(changed[0]).objects.filter(tag__in=tags).exclude(pk__in=[fish.pk for fish in changed if fish.pk])
    )
    for earlier, later in shared_tags([*others.select_related("release_group"), *changed]):
        raise ValidationError(
            f'Tag {later.tag} is released in fish "{later}" at {later.study.local(later.release_time)}, '
            f'but is still in fish "{earlier}". If it was recovered, give that fish a recovered time first.'
        )


def shared_tags(fish: Iterable[Any]) -> list[tuple[Any, Any]]:
    """Pairs (earlier, later) of fish that carry one tag at the same time."""
    carriers: dict[int, list[Any]] = {}
    for each in fish:
        if each.tag_id:
            carriers.setdefault(each.tag_id, []).append(each)
    return [
        pair
        for group in carriers.values()
        for pair in overlaps((each.release_time, each.recovered_time, each) for each in group)
    ]
