"""What to ask where a row may be a stored fish, mended, or another of its ID. Each says if it is the same."""

from apps.ingest.records.animals.releases import Listed, Release, Stored
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import SAVE, Choice, Question
from smoltweb.common.text import some_of

Pair = tuple[Listed, Stored]

MENDED, ANOTHER = "mended", "another"
MOST_NAMED, MOST_LISTED = 3, 10


def ask_same_fish(draft: Draft, pairs: list[Pair]) -> bool:
    choices = Choice(MENDED, "The same fish: mend the dates"), Choice(ANOTHER, "Other fish: keep both")
    doubt = "Either a date is being mended, or the ID and the tag were used again for another fish."
    return _ask(draft, "same_fish", pairs, "the same tag and another release", doubt, choices) == MENDED


def ask_same_id(draft: Draft, pairs: list[Pair]) -> bool:
    choices = Choice(ANOTHER, "Other fish: keep both"), Choice(MENDED, "The same fish: mend tags and dates")
    doubt = "Either the ID was used again for another fish, or both the tag and the date are being mended."
    what = "another tag and another release, close to the first"
    return _ask(draft, "same_id", pairs, what, doubt, choices) == MENDED


def ask_to_replace(draft: Draft, pairs: list[Pair]) -> bool:
    doubt = (
        "Saving replaces the study's. If these are other fish, give them IDs of their own and load the sheet "
        "again: an ID can be used again only in another year."
    )
    what = "the details of other fish of the same year"
    _ask(draft, "fish_replaced", pairs, what, doubt, (Choice(SAVE, "The same fish: replace their details"),))
    return True


def _ask(
    draft: Draft, code: str, pairs: list[Pair], what: str, doubt: str, choices: tuple[Choice, ...]
) -> str:
    def facts(each: Release) -> str:
        tag = f"tag {'|'.join(map(str, each.codes))}" if each.codes else "no tag"
        length = f", {each.sizes[0]:g} mm" if each.sizes[0] else ""
        return f"{draft.study.local(each.time)}, {tag}{length}"

    listed = [
        {"fish": fish.fish.label, "row": row.row.number, "study": facts(fish), "file": facts(row)}
        for row, fish in pairs[:MOST_LISTED]
    ]
    local = draft.study.local
    named = (
        f"{fish.name} ({local(fish.time)[:10]} in the study, {local(row.time)[:10]} in row {row.row.number})"
        for row, fish in pairs
    )
    message = (
        f"This file lists {len(pairs):,} of the study's fish IDs with {what}: {some_of(named, MOST_NAMED)}."
    )
    return draft.ask(
        Question(code, f"{message} {doubt}", choices, {"fish": listed, "more": len(pairs) - len(listed)})
    )
