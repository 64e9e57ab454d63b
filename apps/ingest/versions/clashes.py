"""A mended sheet that is refused only for rows of its own earlier version, which it has dropped."""

from collections.abc import Iterator
from itertools import pairwise

from apps.ingest.formats.problems import errors
from apps.ingest.formats.records import Sheet
from apps.ingest.models import Upload
from apps.ingest.models.undos import InTheWay
from apps.ingest.records.draft import Draft
from apps.ingest.records.questions import Choice, Question
from apps.ingest.records.sheets import draft_file
from apps.ingest.undo.timelines import Key
from apps.ingest.uploads.report import items_of
from apps.ingest.versions.earlier import earlier_versions
from apps.ingest.versions.finding import Leftovers
from apps.ingest.versions.leftovers import offer_while_saving
from apps.ingest.versions.likeness import at_once
from apps.ingest.versions.offers import in_words
from apps.ingest.versions.settling import remove_items
from apps.studies.models import Deployment, Fish, Reach
from apps.studies.rules import find_loop
from smoltweb.common.text import listed

IN_THE_WAY, REMOVE = "in_the_way", "remove"


def make_way(upload: Upload, draft: Draft) -> Draft:
    """For a draft with errors, in the upload's transaction: the draft once those records are gone.

    It asks first, so the file is held and the removal rolled back until somebody agrees.
    """
    if errors(draft.reading.problems) or not (earlier := earlier_versions(upload, [draft])):
        return draft
    try:
        offer = offer_while_saving(upload, earlier, [draft], is_saved=False)
    except InTheWay:
        return draft
    keys = set(_clashing(offer.found, draft))
    if not (items := [each for each in offer.items if each.key in keys and "decisions" not in each.flags]):
        return draft
    clash = (
        f"This is a new version of {listed((each.upload.name for each in earlier), 3)}, and clashes with "
        f"what it no longer holds: {in_words(items)}."
    )
    details = {"records": [each.as_json() for each in items]}
    shown = [each for each in items_of(upload.report, "questions") if each.get("code") == IN_THE_WAY]
    if shown and shown[0].get("details") != details:
        upload.answers.pop(IN_THE_WAY, None)  # an agreement is good only for what was shown
    upload.study.begin_change()
    remove_items(offer, items, upload.uploaded_by)
    draft = draft_file(upload.study, draft.reading, upload)
    cautions = "".join(f" {each.name}: {one.lower()}." for each in items[:10] for one in each.cautions)
    draft.ask(
        Question(
            IN_THE_WAY,
            f"{clash}{cautions} It can be saved only if that is removed.",
            (Choice(REMOVE, "Remove that, and save this file"),),
            details,
        )
    )
    if not errors(draft.problems):
        draft.warn(None, f"This version takes the place of {in_words(items)}, which an undo brings back.")
    return draft


def _clashing(found: Leftovers, draft: Draft) -> Iterator[Key]:
    named = list(draft.named.values())
    tags = {each.tag.pk for each in named if isinstance(each, Fish) and each.tag and each.tag.pk}
    periods: dict[int, list[dict]] = {}
    for each in (each for each in named if isinstance(each, Deployment)):
        periods.setdefault(each.receiver.pk, []).append(vars(each))
    for key in found.keys:
        values = found.present[key]
        if key[0] is Fish and values["tag_id"] in tags:
            yield key
        if key[0] is Deployment and any(
            at_once(values, one) for one in periods.get(values["receiver_id"], ())
        ):
            yield key
    yield from _in_loops(found, draft)


def _in_loops(found: Leftovers, draft: Draft) -> Iterator[Key]:
    sheet = draft.reading.content
    stored = {tuple(map(found.name, found.used[key])): key for key in found.present if key[0] is Reach}
    stated = (
        {(row.values["from"], row.values["to"]) for row in sheet.reaches}
        if isinstance(sheet, Sheet)
        else set()
    )
    network = sorted({(start, end) for start, end in [*stored, *stated] if start != end})
    while loop := find_loop(network):
        if not (old := [ends for ends in pairwise(loop) if stored.get(ends) in found.keys]):
            return
        network.remove(old[0])
        yield stored[old[0]]
