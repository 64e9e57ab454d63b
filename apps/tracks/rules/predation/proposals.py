"""The smolts to put before a person as eaten, each with a time and a reason."""

from apps.tracks.rules.predation.change_point import Change, ChangeDetector, sensor_change
from apps.tracks.rules.predation.moves import MoveFinder
from apps.tracks.rules.predation.results import Analysis, Evidence, Proposal, TagResult
from apps.tracks.rules.tracks import Track, Verdict
from smoltweb.common.text import natural


def propose(analysis: Analysis, smolts: list[Track], finder: MoveFinder) -> list[Proposal]:
    tags = {tag.fish_id: tag for tag in analysis.tags if not tag.is_predator}
    sensed = {each.fish.fish_id: change for each in smolts if (change := sensor_change(each))}
    usual = [tag for tag in tags.values() if not tag.is_suspect and tag.fish_id not in sensed]
    detector = ChangeDetector(
        usual, [tag for tag in analysis.tags if tag.is_predator or tag.is_suspect], finder
    )
    proposals = []
    for track in smolts:
        tag, sensor = tags.get(track.fish.fish_id), sensed.get(track.fish.fish_id)
        seen = detector.change(track) if tag and tag.is_suspect else None
        if found := _weigh(sensor, seen, has_predators=bool(analysis.predators)):
            proposals.append(_proposal(track, tag, *found))
    return sorted(proposals, key=lambda each: (each.is_weak, natural(each.fish_id)))


def _weigh(sensor: Change | None, seen: Change | None, has_predators: bool) -> tuple[Evidence, Change] | None:
    if seen is None:
        return (Evidence.SENSOR, sensor) if sensor else None
    why = "It clusters with tagged predators." if has_predators else "It is an outlier among the smolts."
    if sensor is None:
        change = Change(seen.time_us, f"{why} {seen.words}", seen.is_clear and has_predators)
        return Evidence.CLUSTER if has_predators else Evidence.OUTLIER, change
    earlier = f" Its track changed before this time. {seen.words}" if seen.time_us < sensor.time_us else ""
    words = f"{sensor.words} {why}{earlier if seen.is_clear else ''}"
    return Evidence.SENSOR, Change(
        sensor.time_us, words, sensor.is_clear or (seen.is_clear and has_predators)
    )


def _proposal(track: Track, tag: TagResult | None, evidence: Evidence, change: Change) -> Proposal:
    kept = {each.line for each in track.accepted if each.first_us < change.time_us}
    eaten = [each.start_us for each in track.decisions if each.verdict == Verdict.EATEN]
    return Proposal(
        track.fish.fish_id,
        change.time_us,
        evidence,
        is_weak=not change.is_clear,
        reason=change.words,
        runs=tag.runs if tag else 0,
        lines_lost=list(dict.fromkeys(each.line for each in track.accepted if each.line not in kept)),
        confirmed_us=eaten[-1] if eaten else None,
    )
