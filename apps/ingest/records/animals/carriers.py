"""A tag is in one fish at a time."""

from collections import defaultdict
from datetime import datetime, timedelta

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.models import Fish
from apps.studies.rules import overlaps


def _may_be_over(earlier: Fish, later: Fish, row: Row | None) -> bool:
    """Whether nothing says that the earlier fish still had the tag. Within a day it is a slip."""
    came_back = row and row.defaults.get("tag_came_back")
    days = (later.release_time - earlier.release_time) / timedelta(days=1)
    return not earlier.recovered_time and days >= (1 if came_back else earlier.tag_life_days or 1)


def refuse_shared_tags(draft: Draft, fish: dict[str, Fish], listed: dict[str, Row]) -> None:
    by_tag: dict[int, list[tuple[datetime, datetime | None, Fish]]] = defaultdict(list)
    for each in fish.values():
        if each.tag:
            by_tag[id(each.tag)].append((each.release_time, each.recovered_time, each))
    told = set()
    recovery = (
        draft.columns.get("recovered_time", "time of recovery") if draft.from_network else "recovered_time"
    )
    for periods in by_tag.values():
        for earlier, later in overlaps(periods):
            this, other = (later, earlier) if later.fish_id in listed else (earlier, later)
            if this.fish_id not in listed or this.fish_id in told:
                continue
            if earlier.recovered_time and earlier.recovered_time <= later.release_time:
                continue  # at a release between the two
            if draft.from_network and _may_be_over(earlier, later, listed.get(earlier.fish_id)):
                draft.change(earlier, recovered_time=later.release_time)
                draft.warn(
                    listed[this.fish_id],
                    f'The tag of fish "{earlier}" is released again in fish "{later}" at '
                    f"{draft.study.local(later.release_time)}, so it counts as recovered then.",
                )
                continue
            told.add(this.fish_id)
            source = (
                f"row {listed[other.fish_id].number}" if other.fish_id in listed else "already in the study"
            )
            draft.refuse(
                listed[this.fish_id],
                "tag",
                f'This tag would be in fish "{this}" and fish "{other}" ({source}) at once, from '
                f"{draft.study.local(later.release_time)}. Correct the tag or, if it was used again, "
                f'give fish "{earlier}" a {recovery} before that.',
            )
