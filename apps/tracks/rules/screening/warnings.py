"""What screening left out of the histories or left in doubt, for whoever reads an estimate."""

from collections.abc import Iterator, Mapping

from apps.tracks.rules.records import StudyHistories
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.screen import is_about
from apps.tracks.rules.screening.thresholds import Thresholds
from apps.tracks.rules.tracks import Flag, Status, Track, Verdict, Visit
from smoltweb.common.text import counted, some, some_fish
from smoltweb.common.times import SECOND_US

FLAGS = {
    Flag.BACKWARD: (
        "Backward movement by {fish}. A history is one-way: each line on a fish's way down counts as heard, "
        "from its first accepted detection there to its last, in whatever order the lines heard it."
    ),
    Flag.STATIONARY: (
        "The tags of {fish} are stationary, as a dead fish or a shed tag would be. They count as having "
        "reached that line. If a tag did not get there in its live fish, reject those visits."
    ),
    Flag.IMPOSSIBLE_SPEED: (
        "An impossible speed by {fish}, in visits that count. Check the receivers' clocks, the release times "
        "and the reaches' lengths, or reject the visits."
    ),
}


def screening_warnings(
    histories: StudyHistories, tracks: Mapping[str, Track], thresholds: Thresholds
) -> Iterator[str]:
    fitted = [tracks[each.fish_id] for each in histories.fish if not each.excluded]
    uncounted = [
        (track.fish.fish_id, visit)
        for track in fitted
        for visit in track.visits
        if visit.status is not Status.ACCEPTED and not track.is_cut_before(visit)
    ]
    yield from _uncounted(uncounted, thresholds)
    for flag, message in FLAGS.items():
        if flagged := [each.fish.fish_id for each in fitted if _bears_on_history(flag, each, thresholds)]:
            yield message.format(fish=some_fish(flagged))
    if doubted := [track.fish.fish_id for track in fitted if _has_doubtful_sensor(track)]:
        yield (
            f"The predation code of {some_fish(doubted)} was heard, but so was the ordinary code later. They "
            "count as alive wherever they were heard. Look at them on the Predation page."
        )
    ends = {each.fish_id: each.heard[-1] for each in histories.fish if each.heard and not each.excluded}
    if RULES[thresholds.rule].checks_speed and (
        unchecked := [fish_id for fish_id, line in ends.items() if _is_unchecked(tracks[fish_id], line)]
    ):
        yield (
            f"The furthest line of {some_fish(unchecked)} rests on a lone hit whose speed could not be "
            "checked. It counts. Give the reaches a km, or the stations and release sites positions."
        )
    smolts = [track for track in tracks.values() if not track.fish.is_predator]
    if excluded := [track.fish.fish_id for track in smolts if Flag.EXCLUDED in track.flags]:
        yield f"Excluded from fits by decision: {some_fish(excluded)}."
    cut = [
        (track.fish.fish_id, track.eaten) for track in fitted if track.eaten and track.eaten_us is not None
    ]
    if decided := [fish_id for fish_id, eaten in cut if eaten.decision]:
        yield f"Eaten, by decision: {some_fish(decided)}. What was heard after each was eaten does not count."
    if sensed := [fish_id for fish_id, eaten in cut if not eaten.decision]:
        yield (
            f"Eaten, by their predation sensors: {some_fish(sensed)}. What was heard from the predation code "
            "on does not count. If a sensor is wrong, accept the visit in which that code was heard."
        )
    if stranded := [track.fish.fish_id for track in fitted if _has_idle_decision(track, thresholds)]:
        yield (
            f"A decision on {some_fish(stranded)} no longer touches any visit, and has no effect. A clock, "
            "a deployment or an upload has changed since. Review the track again, and delete the decision."
        )
    if grown := [fish_id for fish_id, visit in uncounted if _outgrew_its_rejection(visit)]:
        yield (
            f"A rejected visit of {some_fish(grown)} has grown beyond the times that were rejected. All of "
            "it stays rejected. Review it again."
        )


def _uncounted(visits: list[tuple[str, Visit]], thresholds: Thresholds) -> Iterator[str]:
    def named(chosen: list[tuple[str, Visit]]) -> str:
        return (
            f"{counted(len(chosen), 'visit')} of {some_fish(fish_id for fish_id, _ in chosen)} at line "
            f"{some(visit.line for _, visit in chosen)}"
        )

    rejected = [pair for pair in visits if pair[1].status is Status.REJECTED]
    if held := [pair for pair in visits if pair[1].status is Status.HELD]:
        yield (
            f"Held for review: {named(held)}. A held visit does not count until a person accepts it in the "
            "review queue."
        )
    if by_rule := [pair for pair in rejected if not pair[1].decision]:
        yield f"{RULES[thresholds.rule].subject} rejected {named(by_rule)}. A rejected visit does not count."
    if by_hand := [
        pair for pair in rejected if (said := pair[1].decision) and said.verdict == Verdict.REJECT
    ]:
        yield f"Rejected by decision: {named(by_hand)}."


def _bears_on_history(flag: Flag, track: Track, thresholds: Thresholds) -> bool:
    """A held visit has its own warning, however fast it was."""
    return flag in track.flags and (
        flag is not Flag.IMPOSSIBLE_SPEED
        or any((visit.speed_m_s or 0) > thresholds.fastest_m_s for visit in track.accepted)
    )


def _has_doubtful_sensor(track: Track) -> bool:
    sensed = [each for each in track.accepted if each.predation_us is not None]
    return bool(sensed) and not track.eaten and not any(each.decision for each in sensed)


def _is_unchecked(track: Track, line: str) -> bool:
    here = [visit for visit in track.accepted if visit.line == line]
    is_lone = len(here) == 1 and here[0].detections == 1 and line != track.fish.release_site
    return is_lone and here[0].speed_m_s is None and not here[0].decision


def _has_idle_decision(track: Track, thresholds: Thresholds) -> bool:
    return any(
        decision.line and not any(is_about(decision, visit, thresholds) for visit in track.visits)
        for decision in track.decisions
    )


def _outgrew_its_rejection(visit: Visit) -> bool:
    """By its length, which a corrected clock leaves as it was."""
    said = visit.decision
    if not said or said.start_us is None or said.end_us is None:
        return False
    return visit.last_us - visit.first_us > said.end_us - said.start_us + SECOND_US
