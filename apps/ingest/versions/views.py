from typing import Any, cast

from django.contrib import messages
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from apps.accounts.models import User
from apps.ingest.models import Upload
from apps.ingest.uploads.report import items_of
from apps.ingest.versions.finding import stored_leftovers
from apps.ingest.versions.offers import Offer, in_words
from apps.ingest.versions.settling import histories_changed, offer_of, settle
from apps.studies.access import study_page
from apps.studies.models import Role, Study
from smoltweb.common.errors import Refusal

MOST_SHOWN = 300  # a form may have 1,000 fields, and a row has up to three


@study_page(Role.CREW)
def upload_leftovers(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    upload = get_object_or_404(study.uploads.select_related("job"), pk=pk)
    if request.method == "POST" and "count" not in request.POST:
        return _settle(request, upload)
    context: dict[str, Any] = {"study": study, "upload": upload, "stored": stored_leftovers(upload)}
    context["earlier"] = list(
        dict.fromkeys(str(each.get("name")) for each in items_of(upload.report, "replaces"))
    )
    try:
        if offer := offer_of(upload):
            context |= _choices(offer, request.POST.getlist("record") if request.method == "POST" else None)
    except Refusal as refusal:
        context["refusal"] = str(refusal)
    return render(request, "ingest/versions/leftovers.html", context)


def _choices(offer: Offer, ticked: list[str] | None) -> dict[str, Any]:
    shown = offer.choices[:MOST_SHOWN]
    chosen = [each for each in shown if (not each.flags if ticked is None else each.id in ticked)]
    return {
        "choices": shown,
        "unshown": len(offer.choices) - len(shown),
        "ticked": {each.id for each in chosen},
        "followers": in_words([each for each in offer.going(chosen) if not each.is_a_choice]),
        "histories_changed": histories_changed(offer, chosen),
    }


def _settle(request: HttpRequest, upload: Upload) -> HttpResponse:
    """Only what the page showed is settled."""
    ticked = request.POST.getlist("record") if "remove" in request.POST else []
    if "remove" in request.POST and not ticked:
        messages.error(request, "Nothing is ticked. Tick what is to go, or choose to keep them all.")
        return redirect(request.path)
    try:
        outcome = settle(
            upload,
            cast(User, request.user),
            remove=ticked,
            keep=set(request.POST.getlist("shown")) - set(ticked),
            seen_flagged=request.POST.getlist("flagged"),
        )
    except (Refusal, PermissionDenied) as refusal:
        messages.error(request, str(refusal))
        return redirect(request.path)
    for verb, items in (("Removed", outcome.removed), ("Kept", outcome.kept)):
        if items:
            messages.success(request, f"{verb} {in_words(items)}.")
    return redirect(request.path if outcome.left else upload)
