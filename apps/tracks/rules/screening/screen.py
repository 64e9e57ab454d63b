"""Accept, reject or hold each visit of a fish: by the study's rule, unless a person has decided."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.base import Judgement
from apps.tracks.rules.screening.branches import other_branches
from apps.tracks.rules.screening.flags import find_flags
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import DecisionRecord, Status, Track, Verdict, Visit
from smoltweb.common.text import duration
from smoltweb.common.times import DAY_US, SECOND_US


class Screen:
    """`visits` are every fish's, for a rule that compares a fish with the others."""

    def __init__(
        self,
        fieldwork: Fieldwork,
        thresholds: Thresholds,
        visits: Mapping[str, list[Visit]],
        cut_eaten: bool = True,
    ) -> None:
        self.thresholds, self.cut_eaten = thresholds, cut_eaten
        self.network = Network(fieldwork.lines, fieldwork.reaches)
        self.distances = Distances(fieldwork.reaches, fieldwork.positions, thresholds.detection_range_km)
        self.rule = RULES[thresholds.rule](fieldwork.fish, visits, self.network, thresholds)

    def track(self, fish: FishRecord, visits: list[Visit], decisions: Iterable[DecisionRecord] = ()) -> Track:
        """It writes its verdicts on the visits in order of time, so that each rests on earlier ones."""
        track = Track(fish, visits, sorted(decisions, key=lambda each: each.key))
        eaten = [each for each in track.decisions if each.verdict == Verdict.EATEN]
        track.eaten_us = eaten[-1].start_us if eaten and self.cut_eaten else None
        known = _Whereabouts(fish, self.distances)
        for visit in visits:
            move = known.move_to(visit)
            visit.speed_m_s = move.speed_m_s if move else None
            doubt = self._impossibility(fish, visit, move, known.time_us)
            visit.decision = self._decision_on(visit, track.decisions) if track.decisions else None
            if track.eaten_us is not None and visit.first_us >= track.eaten_us:
                visit.decision, judgement = eaten[-1], (Status.REJECTED, "The fish had been eaten by then.")
            elif visit.decision:
                judgement = _as_decided(visit.decision)
            else:
                judgement = self.rule.judge(fish, visit, doubt)
            visit.status, visit.reason = judgement
            known.note(visit, is_plausible=not doubt or bool(visit.decision))
        if self.network.has_forks:
            left_out = other_branches(fish, track.hearings(), self.network, self.thresholds.two_branches)
            for visit in track.accepted:
                visit.other_branch = visit.line in left_out
        track.flags = find_flags(track, self.network, self.thresholds)
        return track

    def _decision_on(self, visit: Visit, decisions: list[DecisionRecord]) -> DecisionRecord | None:
        return next((each for each in reversed(decisions) if is_about(each, visit, self.thresholds)), None)

    def _impossibility(
        self, fish: FishRecord, visit: Visit, move: "_Move | None", known_us: int
    ) -> str | None:
        """Why the visit's first hit could not be believed alone. Nothing after that hit has a say."""
        limits, released = self.thresholds, fish.release_us
        days = (visit.first_us - released) / DAY_US
        # A tag that is known to have outlived its rating may well go on.
        if days > limits.tag_life_factor * max(fish.life_days, (known_us - released) / DAY_US):
            return f"A lone hit {days:,.0f} days after release, of a tag rated for {fish.life_days:,g} days."
        if move and move.speed_m_s > limits.fastest_m_s:
            return (
                f"A lone hit at least {move.km:,.1f} km from {move.start}, {duration(move.seconds)} after "
                f"the fish was there: faster than {limits.fastest_m_s:g} m/s."
            )
        return None


def is_about(decision: DecisionRecord, visit: Visit, thresholds: Thresholds) -> bool:
    """By time, with room to spare: a download may lengthen the visit, or a clock be corrected."""
    if decision.line != visit.line or decision.start_us is None or decision.end_us is None:
        return False
    spare = thresholds.visit_gap_minutes * 60 * SECOND_US / 2
    return visit.first_us - spare <= decision.end_us and decision.start_us <= visit.last_us + spare


def _as_decided(decision: DecisionRecord) -> Judgement:
    status = Status.ACCEPTED if decision.verdict == Verdict.ACCEPT else Status.REJECTED
    by = f" by {decision.author}" if decision.author else ""
    return status, f"{status.capitalize()}{by}: {decision.reason}"


@dataclass(slots=True)
class _Move:
    start: str
    km: float
    seconds: float

    @property
    def speed_m_s(self) -> float:
        return 1000 * self.km / max(self.seconds, 1)  # logs are to the second


class _Whereabouts:
    """Where the fish was last known, by the detections up to a moment.

    Visits overlap, so the end of an earlier one may lie in the future, and so may its second hit.
    """

    def __init__(self, fish: FishRecord, distances: Distances) -> None:
        self._distances = distances
        self._place, self.time_us = fish.release_site, fish.release_us
        self._latest: dict[str | None, Visit] = {}  # by line, and under None of all lines

    def note(self, visit: Visit, is_plausible: bool) -> None:
        self._latest[visit.line] = self._latest[None] = visit
        if is_plausible and visit.status is Status.ACCEPTED:
            self._place, self.time_us = visit.line, visit.first_us

    def move_to(self, visit: Visit) -> _Move | None:
        before = self._latest.get(visit.before_line)
        if before and before.status is Status.ACCEPTED:
            heard = min(before.last_us, visit.first_us) if visit.before_us is None else visit.before_us
            if heard > before.first_us:  # its second hit had come by then
                self._place, self.time_us = before.line, heard
        if self._place == visit.line or (km := self._distances.km(self._place, visit.line)) is None:
            return None
        return _Move(self._place, km, (visit.first_us - self.time_us) / SECOND_US)
