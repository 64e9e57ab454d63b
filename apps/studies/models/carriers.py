"""Which fish carries a code, and when. Makers issue a code again, in a new tag, once the first has died."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from apps.studies.identifiers import Code
from apps.studies.rules import overlaps

DAY = timedelta(days=1)


def days_left(
    own: float | None, rated: float | None, activated: datetime | None, released: datetime
) -> float | None:
    """A fish's own figure is the life left at release, and its tag's is the whole, from activation."""
    if own or not rated:
        return own
    return max(rated - (released - min(activated or released, released)) / DAY, 0)


class Use(NamedTuple):
    """A tag's time in one fish."""

    fish: Any
    tag: Hashable
    released: datetime
    recovered: datetime | None
    activated: datetime | None
    stated_days: float | None  # of life left at release
    default_days: float

    @property
    def days(self) -> float:
        """A tag that seems spent at release was switched off for a while, so its life is not known."""
        return self.stated_days or self.default_days

    @property
    def dies(self) -> datetime:
        return self.released + self.days * DAY

    @property
    def start(self) -> datetime:
        return min(self.activated or self.released, self.released)

    @property
    def end(self) -> datetime:
        return min(self.recovered or self.dies, self.dies)

    def is_over_before(self, later: "Use") -> bool:
        if self.tag == later.tag:
            return (self.recovered or self.dies) <= later.released
        return self.end <= later.start

    def gave_up_its_tag(self, later: "Use") -> bool:
        return bool(self.recovered and self.recovered <= later.released)


def use_of(fish: Any, tag: Any) -> Use:
    """It makes no query of a fish whose study and release group are loaded, so that sheets can use it."""
    activated = fish.activation_time or tag.activation_time
    return Use(
        fish,
        tag.pk or -id(tag),
        fish.release_time,
        fish.recovered_time,
        activated,
        days_left(fish.tag_life_days, tag.life_days, activated, fish.release_time),
        fish.study.default_tag_life_days,
    )


def life_left(fish: Any) -> float:
    """The days that a fish's tag should last from release."""
    if fish.tag:
        return use_of(fish, fish.tag).days
    return fish.tag_life_days or fish.study.default_tag_life_days


def in_order(one: Use, other: Use) -> tuple[Use, Use]:
    return (one, other) if one.released <= other.released else (other, one)


def clashes(uses: Iterable[tuple[Use, Iterable[Code]]]) -> Iterator[tuple[Use, Use]]:
    """Pairs (earlier, later) of fish that carry one tag, or one code, at the same time."""
    sharing: dict[Hashable, list[Use]] = defaultdict(list)
    for use, codes in uses:
        for key in (use.tag, *codes):
            sharing[key].append(use)
    found = set()
    for group in (each for each in sharing.values() if len(each) > 1):
        for pair in overlaps((use.start, use.recovered or use.dies, use) for use in group):
            earlier, later = in_order(*pair)
            if not earlier.is_over_before(later) and (key := (id(earlier), id(later))) not in found:
                found.add(key)
                yield earlier, later


def way_out(earlier: Use, later: Use, local: Callable[[datetime], str], recovery: str) -> str:
    """Why two uses clash, and what would part them."""
    name = f'fish "{earlier.fish}"'
    if earlier.recovered and (earlier.tag == later.tag or earlier.recovered < earlier.dies):
        why = f"It was not recovered from {name} until {local(earlier.recovered)}. Correct the tag or a time."
    elif earlier.stated_days:
        why = (
            f"The tag of {name} lasts until {local(earlier.dies)}. Correct the tag or its life or, if it was "
            f"used again, give {name} a {recovery} before that release."
        )
    else:
        why = (
            f"The tag of {name} has no life on record, so it is taken to last the study's {earlier.days:g} "
            f"days. Correct the tag, or give {name} its tag_life_days if the tag had died, or a {recovery} "
            "before that release if it was used again."
        )
    if earlier.end <= later.released and earlier.tag != later.tag:
        return f"The second tag is switched on at {local(later.start)}. {why}"
    return why


def tags_sending(study: Any, codes: list[Code]) -> list[Any]:
    rows, wanted = study.tag_codes.filter(number__in={code.number for code in codes}), set(codes)
    keys = {row.tag_id for row in rows if row.code in wanted}
    return list(study.tags.filter(pk__in=keys).prefetch_related("codes"))


def own_tag(fish: Any) -> Any:
    """The transmitter that is meant where a fish is given a tag that dies in another fish.

    That is a spare tag with the code, or else a new one, which is not yet saved.
    """
    tag = fish.tag
    if not (tag and tag.pk) or (fish.pk and fish.stored("tag") == tag.pk):
        return tag
    others = [use_of(each, tag) for each in tag.fish.exclude(pk=fish.pk).select_related("release_group")]
    new = type(tag)(study=fish.study)
    if not others or not is_another_tag(use_of(fish, new), others):
        return tag
    codes = tag.codes_to_be()
    spare = [each for each in tags_sending(fish.study, codes) if not each.fish.exclude(pk=fish.pk).exists()]
    if len(spare) == 1:
        return spare[0]
    new.new_codes, new.new_predation_codes = list(map(str, codes)), tag.predation_codes
    return new


def neighbours(use: Use, others: list[Use]) -> tuple[Use, Use]:
    """The use with the one before it or, if it is the first, with the one after."""
    before = [each for each in others if each.released <= use.released]
    if before:
        return max(before, key=lambda each: each.released), use
    return use, min(others, key=lambda each: each.released)


def is_another_tag(use: Use, others: list[Use]) -> bool:
    """Whether the tag of these other uses died in its fish before this one, or this one's before them."""
    earlier, later = neighbours(use, others)
    return earlier.dies <= later.released and not earlier.gave_up_its_tag(later)


def check_tag_use(changed: list[Any]) -> None:
    """Refuse a recovery before release, and a tag or a code in two fish at once."""
    for fish in changed:
        if fish.recovered_time and fish.recovered_time <= fish.release_time:
            raise ValidationError(
                f'Fish "{fish}" would be recovered before its release at '
                f"{fish.study.local(fish.release_time)}. Correct one of the times."
            )
    if carried := [(fish, own_tag(fish)) for fish in changed if fish.tag_id]:
        check_carriers(carried)


def check_carriers(carried: list[tuple[Any, Any]]) -> None:
    """Refuse these pairs of fish and tag, as they would be saved, if they clash with any other."""
    study = carried[0][0].study
    uses = [(use_of(fish, tag), tag.codes_to_be()) for fish, tag in carried]
    changed = {id(use) for use, _ in uses}
    tags = {tag.pk: tag for tag in tags_sending(study, [code for _, codes in uses for code in codes])}
    tags |= {tag.pk: tag for _, tag in carried if tag.pk}
    others = study.fish.filter(tag__in=tags).exclude(pk__in=[fish.pk for fish, _ in carried if fish.pk])
    for fish in others.select_related("release_group"):
        uses.append((use_of(fish, tags[fish.tag_id]), tags[fish.tag_id].codes_to_be()))
    for earlier, later in clashes(uses):
        if changed & {id(earlier), id(later)}:
            codes = next(codes for use, codes in uses if use is later)
            raise ValidationError(
                f'Tag {"|".join(map(str, codes))} is released in fish "{later.fish}" at '
                f'{study.local(later.released)}, but is still in fish "{earlier.fish}". '
                + way_out(earlier, later, study.local, "recovered time")
            )
