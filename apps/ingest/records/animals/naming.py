"""Give each row of a fish sheet, and each stored fish, the label that it has once the sheet is saved."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from apps.ingest.formats.records import Row
from apps.ingest.records.animals.identities import Identities
from apps.ingest.records.animals.numbering import is_numbered, numbered
from apps.ingest.records.animals.releases import Listed, Release, Releases
from apps.ingest.records.draft import Draft
from apps.studies.models import Fish
from apps.studies.models.labels import labels_of, release_year
from smoltweb.common.text import counted, some


class Named(NamedTuple):
    """A label is one fish's alone, so the rest of the draft goes by it."""

    fish: dict[str, Fish]  # the study's, by label
    rows: list[Row]  # with a label for `fish_id`
    ids: dict[str, str]  # by label


def name_fish(draft: Draft, fish: list[Fish], rows: list[Row]) -> Named:
    """The fish must have their release groups."""
    releases = Releases(draft, fish)
    stored, listed = releases.stored, [releases.of_row(row) for row in _distinct(draft, rows)]
    for each, label in labels_of({each: (each.name, each.time) for each in stored}, draft.study).items():
        each.fish.label = label
    found = Identities(draft, stored, listed)
    after = _after_saving(draft, found)
    labels = labels_of(after, draft.study)
    for each in stored:
        draft.change(each.fish, fish_id=after[each][0])
        each.fish.label = labels[each]
    _check_namesakes(draft, found, after, labels)
    rows = [
        replace(
            row.row,
            values=row.row.values | {"fish_id": labels[found.fish.get(row, row)]},
            defaults=row.row.defaults | _recovery(draft, row),
        )
        for row in listed
    ]
    ids = {labels[each]: name for each, (name, _) in after.items()}
    return Named({labels[each]: each.fish for each in stored}, rows, ids)


def _after_saving(draft: Draft, found: Identities) -> dict[Release, tuple[str, datetime]]:
    """The ID and release of each stored fish, and of each row that is a new one."""
    after: dict[Release, tuple[str, datetime]] = {each: (each.name, each.time) for each in found.stored}
    unnamed: dict[Release, Release] = {}  # by row, the fish that takes its ID
    for row in found.listed:
        each = found.fish.get(row, row)
        if each is row or row in found.renamed or row.year != each.year:
            unnamed[row] = each
        after[each] = row.name if row in unnamed else each.name, row.time
    if is_numbered(draft):
        leaving = set(unnamed.values())
        staying = [each for each in found.stored if each not in leaving]
        for release, name in numbered(draft, staying, list(unnamed)).items():
            fish = unnamed.get(release, release)
            after[fish] = name, after[fish][1]
    return after


def _distinct(draft: Draft, rows: list[Row]) -> list[Row]:
    def key(row: Row) -> tuple:
        time = row.values["release_time"]
        return row.values["fish_id"], time if is_numbered(draft) else release_year(draft.study, time)

    return list(draft.distinct(rows, key, _id_column(draft), "fish"))


def _recovery(draft: Draft, row: Listed) -> dict:
    """actel has no column for it: a signal that is released again while it lives must have come back."""
    again = row.row.defaults.get("released_again")
    if not again or row.is_over_by(again):
        return {}
    draft.warn(
        row.row,
        f"Signal {row.name} is released again at {draft.study.local(again)}. Unless this fish has a "
        "recovered time, its tag counts as recovered then.",
    )
    return {"recovered_time": again}


def _check_namesakes(
    draft: Draft, found: Identities, after: dict[Release, tuple[str, datetime]], labels: dict[Release, str]
) -> None:
    """Tell of the new fish whose IDs other years have, and refuse one whose ID its own year has."""
    sharing: dict[str, list[Release]] = defaultdict(list)
    for each, (name, _) in after.items():
        sharing[name].append(each)
    again = []
    for row in found.listed:
        if row in found.fish or len(namesakes := sharing[name := after[row][0]]) == 1:
            continue
        if sum(release_year(draft.study, after[each][1]) == row.year for each in namesakes) > 1:
            message = f'Another fish of {row.year} has the ID "{name}". Give this one an ID of its own.'
            draft.refuse(row.row, _id_column(draft), message)
        again.append(name)
    if again:
        later = labels[max(sharing[again[0]], key=lambda each: after[each][1])]
        draft.warn(
            None,
            f"Fish of different years share {counted(len(set(again)), 'ID')} ({some(again)}). All are kept, "
            f'and lists show a later one with its year, as in "{later}".',
        )


def _id_column(draft: Draft) -> str:
    return "fish_id" if "fish_id" in draft.columns else "tag"
