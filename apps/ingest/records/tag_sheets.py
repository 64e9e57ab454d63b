"""Tags from their maker's or a network's list. They join those that fish sheets have named by their codes."""

from collections import Counter, defaultdict

from apps.ingest.formats.records import Row
from apps.ingest.records.draft import Draft
from apps.studies.identifiers import Code, same_code, split_code
from apps.studies.models import Tag, TagCode

_DETAILS = ("serial", "model", "life_days")


def draft_tags(draft: Draft, rows: list[Row]) -> None:
    tags = {tag.pk: tag for tag in draft.stored(Tag)}
    stored: dict[Code, TagCode] = {}
    for each in draft.stored(TagCode):
        each.tag = tags[each.tag_id]
        draft.labels.setdefault(id(each.tag), str(each))
        stored[same_code(each.code)] = each
    by_serial: dict[str, list[Tag]] = defaultdict(list)
    for tag in tags.values():
        by_serial[tag.serial] += [tag] * bool(tag.serial and tag.life_days)
    listed = [{same_code(code): code for code in map(split_code, row.values["tag"])} for row in rows]
    meanings = Counter(
        code.number for code in {*stored, *(key for codes in listed for key in codes)} if code.space
    )
    claimed: dict[int, Row] = {}
    for row, codes in zip(rows, listed, strict=True):
        for key, code in codes.items():
            alone = Code("", code.number)
            if key not in stored and alone in stored and meanings[key.number] == 1:
                stored[key] = stored.pop(alone)
                draft.change(stored[key], space=code.space)
        known = {stored[key].tag.pk: stored[key] for key in codes if key in stored}
        found = [each.tag for each in known.values()] or by_serial[row.values["serial"]][:1]
        if len(found) > 1:
            message = f"The study has {' and '.join(map(str, known.values()))} as codes of different tags."
            draft.refuse(row, "tag", f"{message} Correct the fish that carry them, or this sheet.")
            continue
        tag = found[0] if found else draft.add(Tag)
        for key, code in codes.items():
            if key not in stored:
                draft.is_valid(row, draft.add(TagCode, tag=tag, space=code.space, number=code.number))
        if (first := claimed.setdefault(id(tag), row)) is not row:
            message = f"The study has this tag and that of row {first.number} as one, as in a fish with two."
            draft.warn(row, f"{message} It keeps that serial, and the longer life.")
            draft.change(tag, life_days=max(tag.life_days or 0, row.values["life_days"] or 0) or None)
            continue
        draft.change(tag, **{name: row.values[name] for name in _DETAILS if row.values[name]})
        draft.check(row, tag)
