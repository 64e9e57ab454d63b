"""The changes that no file makes unasked: to what a person has edited, and to a station that has listened."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from apps.ingest.detections.downloads import latest_downloads
from apps.ingest.formats.records import Sheet
from apps.ingest.records.draft import BOOKKEEPING, MADE_AGAIN, Draft
from apps.ingest.records.edits import IDENTITIES, Edit, Edits
from apps.ingest.records.questions import SAVE, Choice, Question
from apps.ingest.records.river.matching import position_of
from apps.ingest.undo.timelines import COVARIATE, POSITION, Kind, columns, differences, flat
from apps.ingest.wording import field_in_words
from apps.studies.models import Fish, ReleaseGroup, Station, StudyRecord, Tag
from apps.studies.positions import great_circle_km
from smoltweb.common.text import counted, some_of

KEEP = "keep"
# A position is taken again each season, and a network gives that of the latest deployment.
SAME_SPOT_KM, SAME_SPOT_IN_A_NETWORK_KM = 0.05, 1.0
MOST_NAMED = 3


class _Clash(NamedTuple):
    record: StudyRecord
    field: str  # as a report's changes name it
    edit: Edit
    may_be_kept: bool  # a plain value, on which nothing else in the draft rests


def ask_before_overwriting(draft: Draft) -> None:
    if not draft.changes_anything:
        return
    edits = cache(partial(Edits, draft.study))
    clashes = [each for each in _changed(draft, edits) if each.record not in draft.asked_about]
    if not isinstance(draft.reading.content, Sheet):
        _keep(draft, clashes)  # a download only offers its receiver's model
        return
    if clashes := [*clashes, *_removed(draft, edits), *_made_again(draft, edits)]:
        _ask_about_edits(draft, clashes)
    _ask_about_stations(draft)


def check_kept(draft: Draft) -> None:
    """Once it is saved: a person's value and the file's others were never checked together."""
    for record in draft.kept:
        try:
            record.full_clean()
        except ValidationError as error:
            message = f"With the edit to {draft.label(record)} kept: {' '.join(error.messages)}"
            draft.refuse(None, None, f"{message} Correct the file or the record.")


def _changed(draft: Draft, edits: Callable[[Kind], Edits]) -> Iterator[_Clash]:
    for record, before in draft.before.items():
        standing = edits(type(record)).standing(record.pk)
        for name, old in before.items():
            field: Any = record._meta.get_field(name)
            new = getattr(record, name)
            if name == "covariates":
                for key in differences(flat({name: old}), flat({name: new})) & standing.keys():
                    yield _Clash(record, key.removeprefix(COVARIATE), standing[key], True)
            elif name not in BOOKKEEPING and (
                edit := standing.get(field.attname) or _within(old, new, edits)
            ):
                is_plain = not field.is_relation and name not in IDENTITIES.get(type(record), ())
                yield _Clash(record, name, edit, is_plain)


def _within(old: object, new: object, edits: Callable[[Kind], Edits]) -> Edit | None:
    """A fish's release is edited in its group, and a sheet changes it by moving the fish to another."""
    if not (isinstance(old, ReleaseGroup) and isinstance(new, ReleaseGroup)):
        return None
    standing = edits(ReleaseGroup).standing(old.pk)
    return next((edit for name, edit in standing.items() if getattr(old, name) != getattr(new, name)), None)


def _removed(draft: Draft, edits: Callable[[Kind], Edits]) -> Iterator[_Clash]:
    for record in draft.removed:
        standing = edits(type(record)).standing(record.pk)
        if standing and record not in draft.asked_about and not isinstance(record, ReleaseGroup):
            yield _Clash(record, "removed", max(standing.values(), key=lambda edit: edit.at), False)


def _made_again(draft: Draft, edits: Callable[[Kind], Edits]) -> Iterator[_Clash]:
    for kind in draft.new.keys() & IDENTITIES.keys():
        for record in draft.new[kind] if edits(kind).retired else ():
            values = {name: getattr(record, name) for name in columns(kind)}
            released = record.release_time if isinstance(record, Fish) else None
            if edit := edits(kind).retired.get(edits(kind).identity(values, released)):
                yield _Clash(record, MADE_AGAIN, edit, False)


def _ask_about_edits(draft: Draft, clashes: list[_Clash]) -> None:
    choices = [Choice(SAVE, "Overwrite the edits")]
    if all(each.may_be_kept for each in clashes):
        choices.append(Choice(KEEP, "Keep the edits, and save the rest"))
    # A tag's code says more than the tag does.
    named = [_in_words(draft, each) for each in clashes if not isinstance(each.record, Tag)]
    message = (
        f"This file would undo {counted(len(clashes), 'edit')} made by hand: "
        f"{some_of(named or [_in_words(draft, each) for each in clashes], MOST_NAMED)}. "
        "If the study is right, correct the file."
    )
    if draft.ask(Question("edited", message, tuple(choices))) == KEEP:
        _keep(draft, clashes)
        return
    for record, field, edit, _ in clashes:
        draft.edited[id(record), field] = {"edited_by": edit.by, "edited_at": edit.at.isoformat()}


def _in_words(draft: Draft, clash: _Clash) -> str:
    who = f"{clash.edit.by or 'somebody'} on {draft.study.local(clash.edit.at)[:10]}"
    label = draft.label(clash.record)
    if clash.field == MADE_AGAIN:
        return f"{label} would come back (deleted or renamed by {who})"
    if clash.field == "removed":
        return f"{label} would go (entered or edited by {who})"
    return f"the {_field(clash)} of {label} (set by {who})"


def _field(clash: _Clash) -> str:
    words = field_in_words(clash.field)
    return words if words == clash.field else words[:1].lower() + words[1:]


def _keep(draft: Draft, clashes: list[_Clash]) -> None:
    for record, field, _, _ in clashes:
        before = draft.before.get(record, {})
        if field in before:
            names = POSITION & before.keys() if field in POSITION else {field}
            draft.change(record, **{name: before[name] for name in names})
        elif "covariates" in before:
            values = getattr(record, "covariates", {}) | {field: before["covariates"].get(field)}
            draft.change(record, covariates={key: each for key, each in values.items() if each is not None})
    if clashes:
        draft.kept = list(dict.fromkeys(each.record for each in clashes))
        named = some_of((f"the {_field(each)} of {draft.label(each.record)}" for each in clashes), MOST_NAMED)
        draft.warn(None, f"The study keeps what was edited by hand, in place of this file's: {named}.")


def _ask_about_stations(draft: Draft) -> None:
    stations = [each for each in draft.before if isinstance(each, Station) and each not in draft.asked_about]
    if not (moves := {station.pk: move for station in stations if (move := _move(draft, station))}):
        return
    downloaded = latest_downloads(draft.study)
    deployments = draft.study.deployments.values_list("pk", "station")
    listened = {station for key, station in deployments if key in downloaded}
    if named := [move for key, move in moves.items() if key in listened]:
        message = (
            f"This file would move {counted(len(named), 'station')} with detections, and those of every year "
            f"would move too: {some_of(named, MOST_NAMED)}. If a station is in a new place from now on, give "
            "it a new name instead."
        )
        draft.ask(Question("station_moved", message, (Choice(SAVE, "Move them, with their detections"),)))


def _move(draft: Draft, station: Station) -> str | None:
    before = draft.before[station]
    if line := before.get("line"):
        # A network's sheet makes each station a line of its own, until it is grouped.
        is_placeholder = line.name == station.name and not line.reaches_in.exists()
        if not is_placeholder:
            return f'"{station}" from line "{line}" to "{station.line}"'
    was = position_of(before.get("latitude", station.latitude), before.get("longitude", station.longitude))
    if not (was and (now := position_of(station.latitude, station.longitude))):
        return None
    km = great_circle_km(was, now)
    is_far = km > (SAME_SPOT_IN_A_NETWORK_KM if draft.from_network else SAME_SPOT_KM)
    return f'"{station}" by {km:,.2f} km' if is_far else None
