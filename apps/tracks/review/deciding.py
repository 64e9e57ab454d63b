"""Make and withdraw decisions. Pages, the API and the demo all come here."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db import transaction

from apps.accounts.models import User
from apps.studies.models import Fish, Study
from apps.studies.models.labels import fish_called, with_labels
from apps.studies.times import write_time
from apps.tracks.models import Decision, Screening
from apps.tracks.review.queue import DOUBTS, study_network, visits_behind
from apps.tracks.review.visits import tracks_of
from apps.tracks.rules.network import Network
from apps.tracks.rules.tracks import Flag, Status, Track, Verdict, Visit
from smoltweb.common.errors import Refusal
from smoltweb.common.times import SECOND_US, from_microseconds, to_microseconds

MOST_AT_ONCE = 1000


@dataclass(frozen=True)
class Proposal:
    """Accept and reject need a line and a time within the visit, and eaten needs a time.

    Accept may name flags in place of a visit. It then accepts a visit behind them, and changes no history.
    """

    verdict: Verdict
    fish: Fish
    reason: str
    line: str | None = None
    time: datetime | None = None
    settles: Collection[str] = ()
    seen: str | None = None  # the visit's `fingerprint` when the person saw it


def fingerprint(visit: Visit) -> str:
    """It changes when the visit does, or when somebody decides on it."""
    return (
        f"{visit.first_us}_{visit.last_us}_{visit.detections}_{visit.decision.key if visit.decision else 0}"
    )


def decide(
    study: Study,
    user: User,
    verdict: Verdict | str,
    fish: Fish | str,
    reason: str,
    *,
    line: str | None = None,
    time: datetime | None = None,
    settles: Collection[str] = (),
) -> Decision:
    """One decision, on a fish or its label. See `Proposal`. The caller checks the user's role."""
    record = fish_called(study, fish) if isinstance(fish, str) else fish
    if record is None:
        raise Refusal(f'This study has no fish "{fish}".')
    return decide_all(study, user, [Proposal(Verdict(verdict), record, reason, line, time, settles)])[0]


def decide_all(study: Study, user: User, proposals: Sequence[Proposal]) -> list[Decision]:
    """All or none. To repeat one's own standing decision makes no second one."""
    if len(proposals) > MOST_AT_ONCE:
        raise Refusal(f"Send at most {MOST_AT_ONCE:,} decisions at once.")
    revision = Study.objects.filter(pk=study.pk).values_list("revision", flat=True)
    read_at = revision.get()
    drafts = _Drafter(study, user, proposals).drafts()  # before the hold, as reading tracks can be slow
    with transaction.atomic():
        study.hold()
        if revision.get() != read_at:
            drafts = _Drafter(study, user, proposals).drafts()
        return [_save(each) for each in drafts]


def withdraw(decision: Decision, user: User) -> None:
    vars(decision)["_history_user"] = user
    decision.validate_and_delete()


def _save(draft: Decision) -> Decision:
    if draft.pk:
        return draft
    rivals = draft.fish.decisions.filter(line=draft.line)
    latest = (rivals if draft.line else rivals.filter(verdict=draft.verdict)).last()
    said = ("verdict", "start", "end", "settles", "reason", "author_id")
    if latest and all(getattr(latest, name) == getattr(draft, name) for name in said):
        return latest
    vars(draft)["_history_user"] = draft.author
    try:
        draft.validate_and_save()
    except ValidationError as error:
        raise Refusal(f"Fish {draft.fish}: {' '.join(error.messages)}") from error
    return draft


class _Drafter:
    """It only reads, so that every proposal is judged against the tracks that the person saw."""

    def __init__(self, study: Study, user: User, proposals: Sequence[Proposal]) -> None:
        self.study, self.user, self.proposals = study, user, proposals

    def drafts(self) -> list[Decision]:
        with_labels(each.fish for each in self.proposals)  # as they are now, like the tracks
        visits = [self._visit_of(each) for each in self.proposals]
        chosen = {id(visit) for visit in visits}
        return [self._draft(*pair, chosen) for pair in zip(self.proposals, visits, strict=True)]

    def _track(self, fish: Fish) -> Track:
        return self._tracks[fish.label]

    @cached_property
    def _tracks(self) -> dict[str, Track]:
        on_visits = [each for each in self.proposals if each.verdict in (Verdict.ACCEPT, Verdict.REJECT)]
        try:
            return tracks_of(self.study, (each.fish.label for each in on_visits))
        except KeyError as missing:
            raise Refusal(f'This study has no fish "{missing.args[0]}".') from None

    @cached_property
    def _limits(self) -> tuple[Network, float]:
        return study_network(self.study), Screening.of(self.study).fastest_m_s

    def _behind(self, fish: Fish) -> dict[Flag, list[Visit]]:
        return visits_behind(self._track(fish), *self._limits)

    def _visit_of(self, proposal: Proposal) -> Visit | None:
        fish, line, time = proposal.fish, proposal.line, proposal.time
        if not proposal.reason.strip():
            raise Refusal("Give a reason, so that others can follow the decision.")
        if proposal.settles and proposal.verdict != Verdict.ACCEPT:
            raise Refusal(f"Fish {fish}: only accept settles flags.")
        if proposal.verdict == Verdict.EXCLUDE:
            if line or time:
                raise Refusal(f"Fish {fish}: exclude is of the whole fish. Give no line and no time.")
            return None
        if proposal.verdict == Verdict.EATEN:
            if line or not time:
                raise Refusal(f"Fish {fish}: give the time at which it was eaten, and no line.")
            return None
        for flag in proposal.settles:
            if flag not in DOUBTS or flag not in self._track(fish).flags:
                raise Refusal(f'Fish {fish} has no flag "{flag}" to settle. Look at its track again.')
        if proposal.settles and not (line or time):
            return self._stand_in(proposal)
        if not (line and time):
            raise Refusal(f"Fish {fish}: to {proposal.verdict} a visit, give its line and a time within it.")
        return self._visit_at(fish, line, time)

    def _stand_in(self, proposal: Proposal) -> Visit:
        """A visit that counts already, so that to accept it changes nothing."""
        behind = self._behind(proposal.fish)
        for flag in DOUBTS:
            for visit in behind[flag] if flag in proposal.settles else ():
                if visit.status is Status.ACCEPTED:
                    return visit
        raise Refusal(f"Fish {proposal.fish} is flagged for a held visit. Accept or reject that visit.")

    def _visit_at(self, fish: Fish, line: str, time: datetime) -> Visit:
        track, at = self._track(fish), to_microseconds(time)
        here = [each for each in track.visits if each.line == line]
        # People give whole seconds, and some receivers log fractions.
        visit = next((each for each in here if each.first_us - SECOND_US < at <= each.last_us), None)
        if visit is None:
            nearest = min(here, key=lambda each: abs(each.first_us - at), default=None)
            hint = f"Its nearest there begins at {self._local(nearest.first_us)}." if nearest else ""
            raise Refusal(
                f"Fish {fish} has no visit to {line} at {self._local(at)} ({self.study.timezone}). "
                + (hint or "It was never heard there.")
            )
        if track.eaten and track.eaten.decision and track.is_cut_before(visit):
            raise Refusal(
                f"Fish {fish} is marked as eaten at {self._local(track.eaten.time_us)}, so no later visit "
                "counts. Withdraw that decision first."
            )
        if track.eaten and track.is_cut_before(visit) and visit.predation_us is None:
            raise Refusal(
                f"The predation code of fish {fish} was heard at {self._local(track.eaten.time_us)}, so no "
                "later visit counts. If the sensor is wrong, first accept the visit in which it was heard."
            )
        return visit

    def _draft(self, proposal: Proposal, visit: Visit | None, chosen: set[int]) -> Decision:
        fish, verdict, reason = proposal.fish, proposal.verdict, proposal.reason.strip()
        draft = Decision(
            study=self.study, fish=fish, verdict=verdict, reason=reason, author=self.user, start=proposal.time
        )
        if visit is None:
            return draft
        if visit.decision:
            same = fish.decisions.filter(pk=visit.decision.key, verdict=verdict, reason=reason)
            standing = same.filter(author=self.user).first()
            if standing and set(proposal.settles) <= set(standing.settles.split()):
                return standing
        if proposal.seen not in (None, fingerprint(visit)):
            raise Refusal(
                f"The visit of fish {fish} to {visit.line} at {self._local(visit.first_us)} has changed "
                "since the page was drawn. Look at it again."
            )
        draft.line = self.study.places.get(name=visit.line)
        draft.start, draft.end = from_microseconds(visit.first_us), from_microseconds(visit.last_us)
        if verdict == Verdict.ACCEPT:
            draft.settles = " ".join(sorted({*proposal.settles, *self._settled_by(fish, visit, chosen)}))
        return draft

    def _settled_by(self, fish: Fish, visit: Visit, chosen: set[int]) -> list[Flag]:
        """The flags that this visit raises, unless one that nobody has looked at raises them too."""
        return [
            flag
            for flag, visits in self._behind(fish).items()
            if any(each is visit for each in visits)
            and all(id(each) in chosen or each.decision or each.status is Status.HELD for each in visits)
        ]

    def _local(self, time_us: int) -> str:
        return write_time(from_microseconds(time_us), self.study.zone)
