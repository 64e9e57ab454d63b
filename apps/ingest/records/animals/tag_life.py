"""Tag-life tests. A test tag has no name, so a sheet stands for a whole test, and replaces it.

Which test is said by the column `test`, or else judged by the lives that the sheet shares with a stored one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import count, zip_longest

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft, given
from apps.studies.models import TestTag
from smoltweb.common.text import counted, some

FIELDS = ("life_days", "failed", "tag_model", "tag_lot")
MOSTLY_DISTINCT = 0.8
# The share of a test's lives that a sheet must repeat to be that test. Whole days recur by chance.
SHARED, SHARED_AMONG_TIES = 0.5, 0.9

Tests = dict[str, list[TestTag]]


def draft_test_tags(draft: Draft, rows: list[Row]) -> None:
    tests: Tests = defaultdict(list)
    for tag in draft.stored(TestTag):
        tests[tag.test].append(tag)
    listed: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        listed[row.values.get("test") or ""].append(row)
    unnamed = listed.pop("", [])
    others = {name: tags for name, tags in tests.items() if name not in listed}
    for name, own in listed.items():
        # A test that is given a name is still that test.
        same = (other for other, tags in others.items() if _lives(tags) == _listed_lives(own))
        _replace(draft, tests.get(name) or others.pop(next(same, name), []), own, name)
    if not unnamed:
        return
    if corrected := [name for name, tags in others.items() if _is_repeated(tags, unnamed)]:
        if _replace(draft, [tag for name in corrected for tag in others[name]], unnamed, corrected[-1]):
            draft.warn(
                None,
                f"This sheet repeats the lives of test {some(corrected)}, so it corrects that test. If it is "
                "another, undo this upload, and load it with a column test that gives it a name of its own.",
            )
        return
    name = next(name for name in map(str, count(len(tests) + 1)) if name not in (*tests, *listed))
    _replace(draft, [], unnamed, name)
    if others:
        draft.warn(
            None,
            f"This is added as test {name}, beside {counted(sum(map(len, others.values())), 'tag')} of test "
            f"{some(others)}. If it corrects an earlier sheet, undo the upload of that one.",
        )


def _lives(tags: list[TestTag]) -> Counter[float]:
    return Counter(tag.life_days for tag in tags)


def _listed_lives(rows: list[Row]) -> Counter[float]:
    return Counter(row.values["life_days"] for row in rows)


def _is_repeated(tags: list[TestTag], rows: list[Row]) -> bool:
    listed = _listed_lives(rows)
    if listed == _lives(tags):
        return True
    for field in ("tag_model", "tag_lot"):
        stored, stated = {getattr(tag, field) for tag in tags}, {row.values.get(field) or "" for row in rows}
        if "" not in stored | stated and stored.isdisjoint(stated):
            return False
    # Those that were still running have grown older since.
    failures = _lives([tag for tag in tags if tag.failed])
    if not failures:
        return len(rows) == len(tags) and min(listed) >= min(_lives(tags))
    total, shared = failures.total(), (failures & listed).total()
    if len(failures) >= MOSTLY_DISTINCT * total:
        return shared > SHARED * min(total, max(len(rows), total / 2))
    return shared >= min(SHARED_AMONG_TIES * total, total - 1)


def _replace(draft: Draft, tags: list[TestTag], rows: list[Row], test: str) -> bool:
    """Make the tags those of the rows, with as few changes as may be. Whether a stored one changes."""
    pairs: list[tuple[Row | None, TestTag | None]] = []
    stated = [field for field in FIELDS if field in rows[0].values]
    for fields in (stated, ["life_days"]):
        alike: dict[tuple, list[TestTag]] = defaultdict(list)
        for tag in reversed(tags):
            alike[_key(fields, vars(tag).get)].append(tag)
        unpaired = []
        for row in rows:
            if found := alike[_key(fields, row.values.get)]:
                pairs.append((row, found.pop()))
            else:
                unpaired.append(row)
        rows, tags = (
            unpaired,
            sorted((tag for left in alike.values() for tag in left), key=lambda tag: tag.pk),
        )
    pairs += zip_longest(rows, tags)
    for listed, stored in pairs:
        if listed is None:
            draft.removed += filter(None, [stored])
            continue
        tag = stored or draft.add(TestTag, test=test)
        draft.change(tag, **given(listed, *FIELDS), test=listed.values.get("test") or tag.test)
        draft.check(listed, tag)
    return any(tag and (row is None or tag in draft.before) for row, tag in pairs)


def _key(fields: list[str], value_of: Callable[[str], object]) -> tuple:
    return tuple(value_of(field) or None for field in fields)
