"""A code is in one fish at a time."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code
from apps.studies.models import Fish, TagCode
from apps.studies.models.carriers import DAY, Use, clashes, use_of, way_out


def drafted_clashes(draft: Draft, fish: Iterable[Fish]) -> Iterator[tuple[Use, Use]]:
    """Among these fish, with their tags' codes as the draft would leave them."""
    changed = {each.pk: each for each in draft.before if isinstance(each, TagCode)}
    removed = {each.pk for each in draft.removed if isinstance(each, TagCode)}
    codes: dict[int, list[Code]] = defaultdict(list)
    stored = draft.study.tag_codes.values_list("pk", "tag", "space", "number") if draft.study.pk else ()
    for key, sender, *code in stored:
        if key not in removed:
            codes[sender].append(changed[key].code if key in changed else Code(*code))
    for new in draft.new.get(TagCode, ()):
        assert isinstance(new, TagCode)
        codes[new.tag.pk or -id(new.tag)].append(new.code)
    return clashes((use_of(each, tag), codes[tag.pk or -id(tag)]) for each in fish if (tag := each.tag))


def _came_back(earlier: Use, later: Use, rows: list[Row | None]) -> bool:
    """Whether a network's sheet shows that a live tag was taken back. Within a day it is a slip."""
    if earlier.recovered or earlier.tag != later.tag or later.released - earlier.released < DAY:
        return False
    if rows[0] and rows[0].defaults.get("tag_came_back"):
        return True
    has_serial = all(row.values.get("tag_serial") if row else earlier.fish.tag.serial for row in rows)
    return has_serial and not earlier.fish.tag_life_days


def refuse_shared_tags(draft: Draft, fish: dict[str, Fish], listed: dict[str, Row]) -> None:
    rows = {id(fish[key]): row for key, row in listed.items()}
    told, local = set(), draft.study.local
    recovery = (
        draft.columns.get("recovered_time", "time of recovery") if draft.from_network else "recovered_time"
    )
    for earlier, later in drafted_clashes(draft, fish.values()):
        this, other = (later.fish, earlier.fish) if id(later.fish) in rows else (earlier.fish, later.fish)
        if id(this) not in rows or id(this) in told:
            continue
        earlier = earlier._replace(recovered=earlier.fish.recovered_time)
        if earlier.is_over_before(later):
            continue  # at a release between the two
        if draft.from_network and _came_back(
            earlier, later, [rows.get(id(use.fish)) for use in (earlier, later)]
        ):
            draft.change(earlier.fish, recovered_time=later.released)
            draft.warn(
                rows[id(this)],
                f'The tag of fish "{earlier.fish}" is released again in fish "{later.fish}" at '
                f"{local(later.released)}, so it counts as recovered then.",
            )
            continue
        told.add(id(this))
        source = f"row {rows[id(other)].number}" if id(other) in rows else "already in the study"
        draft.refuse(
            rows[id(this)],
            "tag",
            f'This tag would be in fish "{this}" and fish "{other}" ({source}) at once, from '
            f"{local(later.released)}. {way_out(earlier, later, local, recovery)}",
        )
