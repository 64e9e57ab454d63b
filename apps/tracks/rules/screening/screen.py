"""Accept, reject or hold each visit of a fish: by the study's rule, unless a person has decided."""

from collections.abc import Iterable, Mapping

from apps.tracks.rules.distances import Distances
from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.network import Network
from apps.tracks.rules.screening.base import Judgement
from apps.tracks.rules.screening.branches import other_branches
from apps.tracks.rules.screening.flags import find_flags
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.sensors import is_contradicted, when_eaten
from apps.tracks.rules.screening.speeds import Move, SpeedLimit, Whereabouts
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import DecisionRecord, Eaten, Status, Track, Verdict, Visit
from smoltweb.common.text import duration
from smoltweb.common.times import DAY_US, SECOND_US


class Screen:
    """`visits` are every fish's, since a rule may compare a fish with the others."""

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
        self.speed = SpeedLimit(self.distances, thresholds)
        self.rule = RULES[thresholds.rule](fieldwork.fish, visits, self.network, self.speed)

    def track(self, fish: FishRecord, visits: list[Visit], decisions: Iterable[DecisionRecord] = ()) -> Track:
        """It writes its verdicts on the visits in order of time, so that each rests on earlier ones."""
        track = Track(fish, visits, sorted(decisions, key=lambda each: each.key))
        for visit in visits:
            visit.decision = self._decision_on(visit, track.decisions) if track.decisions else None
        track.eaten = eaten = when_eaten(track)
        track.eaten_us = eaten.time_us if eaten and self.cut_eaten else None
        known = Whereabouts(fish, self.distances)
        for visit in visits:
            move = known.move_to(visit)
            visit.speed_m_s = move.speed_m_s if move else None
            doubt = self._impossibility(fish, visit, move, known.time_us)
            if eaten and track.is_cut_before(visit):
                visit.decision, judgement = eaten.decision or visit.decision, _as_eaten(eaten)
            elif visit.decision:
                judgement = _as_decided(visit.decision)
            elif visit.detections > 1:
                judgement = self.rule.judge(fish, visit, self._too_fast(visit, known.sure_move_to(visit)))
            else:
                judgement = self.rule.judge(fish, visit, doubt or _false_alarm(visit, track))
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

    def _impossibility(self, fish: FishRecord, visit: Visit, move: Move | None, known_us: int) -> str | None:
        """Why the visit's first hit could not be believed alone. Nothing after that hit has a say."""
        limits, released = self.thresholds, fish.release_us
        days = (visit.first_us - released) / DAY_US
        # A tag that is known to have outlived its rating may well go on.
        if days > limits.tag_life_factor * max(fish.life_days, (known_us - released) / DAY_US):
            return f"A lone hit {days:,.0f} days after release, of a tag rated for {fish.life_days:,g} days."
        # Lines within earshot of each other hear a fish at once.
        if move and move.speed_m_s > limits.fastest_m_s and move.km >= limits.detection_range_km:
            return f"A lone hit {self._in_words(move)}"
        return None

    def _too_fast(self, visit: Visit, move: Move | None) -> str | None:
        if move and move.seconds < self.speed.least_seconds(move.start, visit.line):
            return (
                f"A visit {self._in_words(move)} Another tag may have this code, or a clock, a release time "
                "or a reach's length may be wrong."
            )
        return None

    def _in_words(self, move: Move) -> str:
        return (
            f"at least {move.km:,.1f} km from {move.start}, {duration(move.seconds)} after the fish was "
            f"there: faster than {self.thresholds.fastest_m_s:g} m/s."
        )


def _false_alarm(visit: Visit, track: Track) -> str | None:
    if is_contradicted(visit, track):
        return "A lone hit of the predation sensor's code, from a tag that later sent its ordinary code."
    return None


def _as_eaten(eaten: Eaten) -> Judgement:
    undo = "" if eaten.decision else f" {eaten.reason} If the sensor is wrong, accept that visit."
    return Status.REJECTED, f"The fish had been eaten by then.{undo}"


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
