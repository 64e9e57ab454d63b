"""A page that decides posts to itself, so that a refusal keeps the reason and the ticks."""

from bisect import bisect_left
from collections import Counter
from typing import Any

import polars as pl
from django.contrib import messages
from django.core.cache import cache
from django.core.paginator import Paginator
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from apps.ingest.detections.browsing import Browser, Filters
from apps.ingest.detections.matching import Reason
from apps.studies.access import get_study, may, study_page
from apps.studies.models import Fish, Role, Study
from apps.studies.models.labels import fish_called, fish_keys, with_labels
from apps.tracks.models import Screening
from apps.tracks.passages.histories import fish_track
from apps.tracks.review import deciding
from apps.tracks.review.forms import DecisionForm, ScreeningForm
from apps.tracks.review.queue import (
    FLAG_NAMES,
    SETTLED,
    Entry,
    flagged_entries,
    open_flags,
    settled_flags,
    study_network,
)
from apps.tracks.review.rows import Pick, flag_rows, visit_row
from apps.tracks.review.visits import study_visits
from apps.tracks.rules.records import FishHistory
from apps.tracks.rules.tracks import Flag, Status, Verdict
from smoltweb.common.errors import Refusal
from smoltweb.common.text import counted, some
from smoltweb.common.times import from_microseconds

FISH_PER_PAGE, ROWS_PER_PAGE, HELD_SHOWN = 20, 50, 5
DETECTIONS_PER_PAGE, CACHED_SECONDS = 100, 600
REASONS = {
    Reason.OUTSIDE_DEPLOYMENT.value: "Not used: the receiver was at no station then.",
    Reason.NO_LINE.value: "Not used: the station is on no line.",
}
DONE = {
    Verdict.ACCEPT: "Accepted {visits}.",
    Verdict.REJECT: "Rejected {visits}.",
    Verdict.EXCLUDE: "Excluded {fish} fish.",
    Verdict.EATEN: "Marked {fish} fish as eaten.",
}


@study_page()
def queue(request: HttpRequest, study: Study) -> HttpResponse:
    form = DecisionForm(study, request.POST or None)
    if _decided(request, form):
        return redirect(request.get_full_path())
    flag, entries = request.GET.get("flag", ""), flagged_entries(study, request.GET.get("river", ""))
    listed = [each for each in entries if each.is_under(flag)]
    page = Paginator(listed, FISH_PER_PAGE).get_page(request.GET.get("page"))
    filters = [
        (value, name, sum(each.is_under(value) for each in entries))
        for value, name in [("", "All waiting"), *FLAG_NAMES.items(), (SETTLED, "Settled")]
    ]
    rows = [_queue_row(study, each) for each in page]
    return _render(request, study, "queue", form=form, page=page, rows=rows, filters=filters, flag=flag)


def _queue_row(study: Study, entry: Entry) -> dict[str, Any]:
    held = entry.track.held if Flag.NEEDS_REVIEW in entry.open else []
    others = entry.flags.copy()
    others.pop(Flag.NEEDS_REVIEW, None)  # each held visit gives its own reason
    return {
        "entry": entry,
        "held": [visit_row(study, entry.pk, each) for each in held[:HELD_SHOWN]],
        "more_held": len(held[HELD_SHOWN:]),
        "flags": flag_rows(others, entry.open),
        "pick": str(Pick.of_fish(entry.pk, entry.open)),
    }


@study_page()
def track(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fish = get_object_or_404(study.fish, pk=pk)
    form = DecisionForm(study, request.POST or None, fish)
    if _decided(request, form):
        return redirect(request.get_full_path())
    track, history = fish_track(study, fish.label)
    waiting = open_flags(track.flags, settled_flags(study).get(fish.pk, ()))
    whole, status = Pick.of_fish(fish.pk, waiting), request.GET.get("status", "")
    visits = [each for each in track.visits if status in ("", each.status)]
    first_held = next((at for at, each in enumerate(visits) if each.status is Status.HELD), 0)
    page = Paginator(visits, ROWS_PER_PAGE).get_page(request.GET.get("page", first_held // ROWS_PER_PAGE + 1))
    context = {
        "fish": fish,
        "track": track,
        "history": history,
        "fates": _fates(study, history),
        "flags": flag_rows(track.flags, waiting),
        "whole": str(whole) if whole.flags and not track.held else "",
        "rows": [visit_row(study, fish.pk, each) for each in page],
        "statuses": Counter(each.status.value for each in track.visits).most_common(),
        "namesakes": study.fish.filter(fish_id=fish.fish_id)
        .exclude(pk=fish.pk)
        .select_related("release_group")
        .order_by("release_group__release_time"),
        "decisions": fish.decisions.select_related("line", "author").reverse()[:ROWS_PER_PAGE],
        **_neighbours(request, study, Entry(fish.pk, track, waiting)),
    }
    return _render(request, study, "track", form=form, page=page, status=status, **context)


def _fates(study: Study, history: FishHistory) -> dict[str, str]:
    """What the capture history says of each line, in downstream order."""
    network = study_network(study)
    lines = network.below(history.release_site)
    bypassed = [line for line in lines if not all(network.on_one_route(line, at) for at in history.heard)]
    said = {
        **dict.fromkeys(history.pending, "download to come"),
        **dict.fromkeys(history.not_listening, "not listening"),
        **dict.fromkeys(history.censored, "censored: it was taken out alive"),
        **dict.fromkeys(bypassed, "off its route"),
        **dict.fromkeys(history.other_branch, "heard, but off its route"),
        **dict.fromkeys(history.held, "held, so not counted"),
        **dict.fromkeys(history.heard, "heard"),
        **dict.fromkeys(filter(None, [history.caught_at]), "not heard, but taken out alive there"),
        **dict.fromkeys(history.set_aside, "heard, but ruled silent"),
    }
    return {line: said.get(line, "not heard") for line in lines}


def _neighbours(request: HttpRequest, study: Study, own: Entry) -> dict[str, Any]:
    """In the queue as it is filtered. It wraps round, as a decision can move a fish within it or off it."""
    flag, entries = request.GET.get("flag", ""), flagged_entries(study, request.GET.get("river", ""))
    others = [each for each in entries if each.is_under(flag) and each.pk != own.pk]
    at = bisect_left(others, own.place, key=lambda each: each.place) if own.is_under(flag) else 0
    return (
        {"previous": others[at - 1], "next": others[at % len(others)], "left": len(others)} if others else {}
    )


def detections_of(study: Study, fish: Fish) -> pl.DataFrame:
    key = f"fish-detections:{study.pk}:{study.revision}:{fish.pk}"
    if (table := cache.get(key)) is None:
        table = Browser(study, Filters(fish=fish.label)).table()
        cache.set(key, table, CACHED_SECONDS)
    return table


@study_page()
def fish_detections(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    fish = get_object_or_404(study.fish, pk=pk)
    table = detections_of(study, fish)
    counts = table.group_by("upload", maintain_order=True).len().rows()
    uploads = study.uploads.in_bulk([key for key, _ in counts])
    addresses = {key: upload.get_absolute_url() for key, upload in uploads.items()}
    page = Paginator(range(len(table)), DETECTIONS_PER_PAGE).get_page(request.GET.get("page"))

    def local(time_us: int) -> str:
        return f"{from_microseconds(time_us).astimezone(study.zone):%Y-%m-%d %H:%M:%S %Z}"

    rows = [
        row
        | {
            "time": local(row["time_us"]),
            "logged": local(row["logged_us"]) if row["logged_us"] != row["time_us"] else "",
            "file": uploads.get(row["upload"]),
            "address": addresses.get(row["upload"]),
            "note": REASONS.get(row["reason"], ""),
        }
        for row in table.slice((page.number - 1) * DETECTIONS_PER_PAGE, DETECTIONS_PER_PAGE).iter_rows(
            named=True
        )
    ]
    files = [(uploads.get(key), addresses.get(key), count) for key, count in counts]
    context = {"study": study, "fish": fish, "page": page, "rows": rows, "files": files}
    return render(request, "tracks/review/detections.html", context)


@study_page()
def find_fish(request: HttpRequest, study: Study) -> HttpResponse:
    wanted = request.GET.get("id", "").replace("\0", "").strip()
    if fish := fish_called(study, wanted) or fish_called(study, wanted.upper()):
        return redirect("fish-track", study.slug, fish.pk)  # which leads on to any others of its ID
    for lookup in ("fish_id__iexact", "tag__codes__number__iexact"):
        if len(found := list(Fish.objects.filter(study=study, **{lookup: wanted}).distinct()[:2])) == 1:
            return redirect("fish-track", study.slug, found[0].pk)
    carriers = study.fish.filter(tag__codes__number__iexact=wanted).order_by("release_group__release_time")
    if named := some(dict.fromkeys(map(str, carriers))):
        messages.error(request, f'Several fish have the tag number "{wanted}": {named}. Give the ID of one.')
        return redirect("review", study.slug)
    messages.error(request, f'No single fish has the ID or tag number "{wanted}". Give its whole ID.')
    return redirect("review", study.slug)


@study_page()
def visits(request: HttpRequest, study: Study) -> HttpResponse:
    form = DecisionForm(study, request.POST or None)
    if _decided(request, form):
        return redirect(request.get_full_path())
    status, river = request.GET.get("status", Status.REJECTED.value), request.GET.get("river", "")
    found: Any = study_visits(study, status=status, river=river)
    page = Paginator(found, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    keys = fish_keys(study)
    rows = [visit_row(study, keys[name], visit) | {"fish_id": name, "pk": keys[name]} for name, visit in page]
    statuses = [each.value for each in (Status.REJECTED, Status.HELD, Status.ACCEPTED)]
    return _render(
        request, study, "visits", form=form, page=page, rows=rows, status=status, statuses=statuses
    )


@study_page()
def decisions(request: HttpRequest, study: Study) -> HttpResponse:
    newest_first = study.decisions.select_related("fish", "line", "author").reverse()
    page = Paginator(newest_first, ROWS_PER_PAGE).get_page(request.GET.get("page"))
    with_labels(each.fish for each in page)
    return _render(request, study, "decisions", page=page, decisions=page)


@study_page(Role.ANALYST)
@require_POST
def withdraw(request: HttpRequest, study: Study, pk: int) -> HttpResponse:
    user: Any = request.user
    back = reverse("review-decisions", args=[study.slug])
    with transaction.atomic():
        study.hold()
        if decision := study.decisions.filter(pk=pk).first():
            deciding.withdraw(decision, user)
            if request.POST.get("from") == "track":
                back = reverse("fish-track", args=[study.slug, decision.fish_id])
    messages.success(
        request, f"Withdrawn: {decision}." if decision else "That decision is already withdrawn."
    )
    return redirect(back)


@study_page()
def screening(request: HttpRequest, study: Study) -> HttpResponse:
    if request.method != "POST":
        return _render(request, study, "screening", form=ScreeningForm(instance=Screening.of(study)))
    get_study(request.user, study.slug, Screening.write_role)
    with transaction.atomic():
        study.hold()
        form = ScreeningForm(request.POST, instance=Screening.of(study))
        if not form.is_valid():
            return _render(request, study, "screening", form=form)
        if form.has_changed():
            form.instance.validate_and_save()
    messages.success(request, "Saved. Capture histories follow these settings; earlier fits keep their own.")
    return redirect("screening", study.slug)


def _decided(request: HttpRequest, form: DecisionForm) -> bool:
    if request.method != "POST":
        return False
    user: Any = request.user
    get_study(user, form.study.slug, Role.ANALYST)
    if not form.is_valid():
        return False
    try:
        made = deciding.decide_all(form.study, user, form.proposals())
    except Refusal as refusal:
        form.add_error(None, str(refusal))
        return False
    words = DONE[Verdict(made[0].verdict)].format(visits=counted(len(made), "visit"), fish=len(made))
    messages.success(request, words)
    return True


def _render(request: HttpRequest, study: Study, name: str, **context: Any) -> HttpResponse:
    context |= {
        "study": study,
        "tab": name,
        "may_decide": may(request.user, study, Role.ANALYST),
        "ticked": request.POST.getlist("pick"),
        "rivers": study.rivers.values_list("name", flat=True),
    }
    return render(request, f"tracks/review/{name}.html", context)
