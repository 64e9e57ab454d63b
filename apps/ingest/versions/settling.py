"""Remove or keep an upload's leftovers. They are worked out afresh each time, since the study moves on."""

from collections.abc import Collection
from typing import Any, NamedTuple

from django.core.cache import cache
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Count, Max

from apps.accounts.models import User
from apps.ingest.effects import count_changed, histories_now, trial
from apps.ingest.models import Upload
from apps.ingest.models.undos import InTheWay
from apps.ingest.records.history import Recorder
from apps.ingest.undo.rejoining import rejoin, river_of
from apps.ingest.undo.timelines import as_record, record_kinds
from apps.ingest.uploads.report import items_of
from apps.ingest.versions.earlier import loaded_files
from apps.ingest.versions.finding import Leftovers, is_open, stored_leftovers, versions_replaced
from apps.ingest.versions.leftovers import as_reported
from apps.ingest.versions.offers import Item, Offer, in_words
from apps.studies.access import may
from apps.studies.models import Role, Study
from apps.studies.models.history import Cause
from smoltweb.common.errors import Refusal
from smoltweb.common.text import some_of

CACHE_SECONDS = 3600


class Outcome(NamedTuple):
    removed: list[Item]
    kept: list[Item]
    left: list[Item]
    histories_changed: int | None  # none where the study's histories cannot be built


def unsettled(study: Study) -> list[Upload]:
    """The uploads whose leftovers nobody has settled, oldest first. A later version takes them over."""
    files = loaded_files(study).order_by("job_id")
    if not (waiting := list(files.filter(report__leftovers__status="open"))):
        return []
    later = files.filter(report__has_key="leftovers", job__gt=waiting[0].job_id)
    taken_over = {old for each in later for old, standing in versions_replaced(each, waiting) if not standing}
    return [each for each in waiting if each not in taken_over]


def offer_of(upload: Upload) -> Offer | None:
    """None where nothing is left to settle."""
    if not is_open(upload) or upload not in unsettled(upload.study):
        return None
    offer = Offer(Leftovers(upload))
    return offer if offer.items else None


def waiting_in_words(upload: Upload) -> str:
    """What is still to settle, or nothing. It reads files again, so pages that only mention it share this."""
    if not is_open(upload):
        return ""
    # An upload that changes nothing may still vouch for a record, and to keep one changes no data.
    study = Study.objects.get(pk=upload.study_id)
    files = loaded_files(study).aggregate(Count("pk"), Max("job__finished"))
    state = (upload.pk, study.revision, *files.values(), *map(len, map(_kept, unsettled(study))))
    key = "leftovers:" + ":".join(map(str, state)).replace(" ", "T")
    if (words := cache.get(key)) is None:
        try:
            words = in_words(offer.items) if (offer := offer_of(upload)) else ""
        except InTheWay:
            words = "some records"
        cache.set(key, words, CACHE_SECONDS)
    return words


def _kept(upload: Upload) -> list[dict[str, Any]]:
    return items_of(stored_leftovers(upload), "kept")


def histories_changed(offer: Offer, chosen: list[Item]) -> int | None:
    """Were these removed."""
    if not (going := offer.going(chosen)):
        return 0
    with trial(offer.found.study) as tried:
        remove_items(offer, going, None)
    return tried.changed


def look_at(upload: Upload) -> Outcome:
    """What is to settle, and how many histories would change if all that has no flag went."""
    offer = offer_of(upload)
    return Outcome(
        [], [], offer.items if offer else [], histories_changed(offer, offer.unflagged) if offer else 0
    )


def chosen_from(offer: Offer, ids: Collection[str]) -> list[Item]:
    known = {each.id: each for each in offer.items}
    if unknown := sorted(set(ids) - known.keys()):
        raise Refusal(
            f"{some_of(unknown)}: not among what {offer.found.upload.name} has left behind. The study may "
            "have changed, so look at the list again. Nothing was changed."
        )
    return [known[each] for each in dict.fromkeys(ids)]


def settle(
    upload: Upload,
    user: User | None,
    *,
    remove: Collection[str] | None = (),
    keep: Collection[str] | None = (),
    seen_flagged: Collection[str] | None = None,
) -> Outcome:
    """`remove` and `keep` are items' ids. None is all, but a flagged item is removed only by its id.

    `seen_flagged` are those that a page showed with flags. With no user it has a command's rights.
    """
    with transaction.atomic():
        upload.study.hold()
        upload.refresh_from_db()
        if not (offer := offer_of(upload)):
            if upload in unsettled(upload.study):  # they have gone, or come to be needed, in other ways
                _note(upload, Outcome([], [], [], 0))
            if remove:
                raise Refusal(f"{upload.name} has left nothing behind that is still to settle.")
            return Outcome([], [], [], 0)
        chosen = offer.unflagged if remove is None else chosen_from(offer, remove)
        _check(upload, user, chosen, seen_flagged)
        going = offer.going(chosen)
        gone = {each.key for each in going}
        rest = [each for each in offer.choices if each.key not in gone]
        wanted = [each for each in rest if keep is None or each.id in keep]
        chosen_from(offer, keep or ())
        count: int | None = 0
        if going:
            before = histories_now(upload.study)
            upload.study.begin_change()
            remove_items(offer, going, user)
            count = count_changed(before, histories_now(upload.study))
        kept = {each.key for each in wanted}
        could_go = offer.going([each for each in offer.choices if each.key not in kept])
        outcome = Outcome(going, wanted, [each for each in could_go if each.key not in gone], count)
        _note(upload, outcome)
    return outcome


def _check(upload: Upload, user: User | None, chosen: list[Item], seen: Collection[str] | None) -> None:
    if fresh := [each.label for each in chosen if each.flags and seen is not None and each.id not in seen]:
        raise Refusal(
            f"Since this list was shown, {some_of(fresh)} has been edited, heard or decided on. Look again. "
            "Nothing was changed."
        )
    decided = [each.label for each in chosen if "decisions" in each.flags]
    if decided and user and not may(user, upload.study, Role.ANALYST):
        raise PermissionDenied(
            f"Only an analyst may remove {some_of(decided)}, since decisions would go too."
        )


def remove_items(offer: Offer, going: list[Item], user: User | None) -> None:
    """In a transaction that holds the study. Undoing the upload brings them back."""
    found = offer.found
    keys = [key for each in going for key in (each.key, *found.parts_of(each.key))]
    recorder, river = Recorder(found.upload, Cause.LEFTOVER, user), river_of(found.study)
    for kind in record_kinds():  # foreign keys are checked at the commit
        if records := [as_record(found.study, key, found.present[key]) for key in keys if key[0] is kind]:
            recorder.delete_in_bulk(kind, records)
    rejoin(found.study, river, only=found.upload)  # its own reach may have been stored only as these parts


def _note(upload: Upload, outcome: Outcome) -> None:
    """Once all is settled the warning goes, from a zip's report too."""
    stored = stored_leftovers(upload)
    now = stored | as_reported(outcome.left)
    for name, items in (("removed", outcome.removed), ("kept", outcome.kept)):
        now[name] = [*items_of(stored, name), *(each.as_json() for each in items)]
    upload.report = (upload.report or {}) | {"leftovers": now}
    for each in filter(None, [upload, upload.archive]):
        report = each.report or {}
        if not outcome.left:
            problems = items_of(report, "problems")
            report["problems"] = [one for one in problems if one.get("message") != stored.get("message")]
        for part in (report, *items_of(report, "parts")):
            if part.get("leftovers") == stored:
                part["leftovers"] = now
        if each.report:
            each.save(update_fields=["report"])
