"""Which fish a row of a network's sheet is about. Crews use an animal's ID again, and the network renames."""

from dataclasses import replace
from datetime import UTC, timedelta

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Fish, ReleaseGroup, TagCode


def tell_from_namesakes(draft: Draft, fish: dict[str, Fish], rows: list[Row]) -> list[Row]:
    """The rows, each with its fish's ID. A tag and a release time say which fish it is before an ID does."""
    tags = {same_code(each.code): each.tag_id for each in draft.stored(TagCode)}
    times = {group.pk: group.release_time for group in draft.stored(ReleaseGroup)}
    releases = {(each.tag_id, times[each.release_group_id]): each for each in fish.values() if each.tag_id}
    taken, names = set(fish), {}
    for row in rows:
        name, time = row.values["fish_id"], row.values["release_time"]
        same = next(filter(None, (releases.pop((tag, time), None) for tag in _tags_of(row, tags))), None)
        if not same:
            continue
        if name not in taken:
            taken.add(name)
            fish[name] = fish.pop(same.fish_id)
            draft.change(same, fish_id=name)
        elif name != same.fish_id:
            draft.warn(row, f'This is the study\'s fish "{same}", by its tag and release, and keeps that ID.')
        names[row.number] = same.fish_id
    claimed = set(names.values())
    for row in rows:
        name, time = row.values["fish_id"], row.values["release_time"]
        if row.number in names or not (other := fish.get(name)):
            continue
        days = abs(time - times[other.release_group_id]) / timedelta(days=1)
        has_its_tag = other.tag_id is None or other.tag_id in _tags_of(row, tags)
        longest_correction = (other.tag_life_days or days + 1) if has_its_tag else 1
        if name in claimed or days >= longest_correction:
            names[row.number] = f"{name}-{time.astimezone(UTC).date()}"
            draft.warn(row, f'The study has another fish "{name}", so this one is "{names[row.number]}".')
    return [
        replace(row, values=row.values | {"fish_id": names[row.number]}) if row.number in names else row
        for row in rows
    ]


def _tags_of(row: Row, tags: dict[Code, int]) -> list[int]:
    codes = (same_code(split_code(code)) for code in row.values["tag"].split("|"))
    return [tags[code] for code in codes if code in tags]
