"""Leave the simulated estuary part way through its review. The decisions are made from the truth."""

from collections.abc import Iterator

from django.db import transaction

from apps.accounts.models import User
from apps.demo.estuary import ESTUARY
from apps.demo.truth import Truth
from apps.studies.models import Study
from apps.tracks.passages.histories import study_snapshot
from apps.tracks.predation.analysing import remember_lines, study_predation
from apps.tracks.review.deciding import Proposal, decide_all
from apps.tracks.rules.tracks import Flag, Verdict
from smoltweb.common.times import from_microseconds

PREFIX = "Simulated decision."


@transaction.atomic
def begin_review(study: Study, user: User, truth: Truth) -> None:
    """A study that has decisions already is left as it is."""
    if not study.decisions.exists():
        remember_lines(study, ESTUARY.grounds, ESTUARY.side_branch)
        decide_all(study, user, [*_on_visits(study, truth), *_on_meals(study, truth)])


def _on_visits(study: Study, truth: Truth) -> Iterator[Proposal]:
    """Reject a held false hit, and let a living smolt's move upstream stand."""
    tracks = study_snapshot(study).tracks
    uneaten = [(fish, tracks[fish.fish_id]) for fish in study.fish.exclude(fish_id__in=truth.eaten)]
    uneaten.sort(key=lambda each: each[0].fish_id)
    held = [(fish, visit) for fish, track in uneaten for visit in track.held]
    for fish, visit in held[:1]:
        reason = f"{PREFIX} A lone hit that the fish could not have made."
        yield Proposal(Verdict.REJECT, fish, reason, visit.line, from_microseconds(visit.first_us))
    mishaps = {*truth.dead_tags, *(hit.fish_id for hit in truth.false_hits)}
    tidal = [fish for fish, track in uneaten if Flag.BACKWARD in track.flags and fish.fish_id not in mishaps]
    for fish in tidal[::2]:
        reason = f"{PREFIX} The tide took it back by one line, as it does living smolts."
        yield Proposal(Verdict.ACCEPT, fish, reason, settles=[Flag.BACKWARD])


def _on_meals(study: Study, truth: Truth) -> Iterator[Proposal]:
    """Confirm half of the right proposals: those that change a history most."""
    right = [each for each in study_predation(study).proposals if each.fish_id in truth.eaten]
    right.sort(key=lambda each: -len(each.lines_lost))
    for each in right[: (len(right) + 1) // 2]:
        fish = study.fish.get(fish_id=each.fish_id)
        yield Proposal(Verdict.EATEN, fish, f"{PREFIX} {each.reason}", time=from_microseconds(each.time_us))
