"""When a fish was eaten: as a person has said, or else as its tag's predation sensor does."""

from apps.tracks.rules.tracks import Eaten, Track, Verdict, Visit


def when_eaten(track: Track) -> Eaten | None:
    """Its visits must already carry their decisions. To accept one with the code overrules the sensor."""
    for said in reversed(track.decisions):
        if said.verdict == Verdict.EATEN and said.start_us is not None:
            return Eaten(said.start_us, said.reason, said)
    sensed = [each for each in track.visits if each.predation_us is not None]
    if not sensed or track.fish.is_predator or any(_is_decided(each, Verdict.ACCEPT) for each in sensed):
        return None
    for visit in sensed:
        if visit.predation_us is not None and not visit.decision and not is_contradicted(visit, track):
            return Eaten(visit.predation_us, f"Its predation sensor's code was heard at {visit.line}.")
    return None


def is_contradicted(visit: Visit, track: Track) -> bool:
    """A digested tag sends nothing else, so a stray hit of the code is false if the ordinary one follows."""
    if visit.predation_us is None or (visit.detections > 1 and visit.predation_us == visit.first_us):
        return False
    later = sum(
        each.detections
        for each in track.visits
        if each.first_us > visit.predation_us
        and each.predation_us is None
        and not _is_decided(each, Verdict.REJECT)
    )
    # One hit of the ordinary code may be the false one, so it outweighs only one visit with the other.
    return later >= min(2, sum(each.predation_us is not None for each in track.visits))


def _is_decided(visit: Visit, verdict: Verdict) -> bool:
    return visit.decision is not None and visit.decision.verdict == verdict
