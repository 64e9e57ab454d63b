"""Fish whose tags came back. One that was taken out alive is censored at its last detection."""

from dataclasses import replace
from datetime import timedelta

from apps.studies.fates import Fate
from apps.tracks.rules.fieldwork import FishRecord, Hearing
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory
from apps.tracks.rules.tracks import Flag

# A tag that comes back within this of reaching a line was most likely in a fish that a trap took there.
FRESH = timedelta(days=1)


def fate_of(
    fish: FishRecord, hearings: dict[str, Hearing], flags: tuple[str, ...], network: Network
) -> Fate | None:
    if fish.fate or not fish.recovered_time:
        return fish.fate
    below = network.below(fish.release_site)
    arrivals = {line: hearings[line].first for line in below if line in hearings}
    if fish.recovered_at and fish.recovered_at in below:
        arrivals = {fish.recovered_at: arrivals.get(fish.recovered_at, fish.recovered_time)}
    is_fresh = any(fish.recovered_time - time <= FRESH for time in arrivals.values())
    return Fate.REMOVED if is_fresh and Flag.EATEN not in flags else Fate.DEAD


def with_capture(fish: FishRecord, fate: Fate | None, hearings: dict[str, Hearing]) -> dict[str, Hearing]:
    """A removal at a line is a detection there. Dead fish and shed tags drift, and so show nothing."""
    if fate is not Fate.REMOVED or not fish.recovered_at or not fish.recovered_time:
        return hearings
    return {fish.recovered_at: Hearing(fish.recovered_time, fish.recovered_time)} | hearings


def with_fate(
    history: FishHistory, fish: FishRecord, fate: Fate | None, heard: dict[str, Hearing], network: Network
) -> FishHistory:
    """`heard` is by receivers alone."""
    if fate is not Fate.REMOVED:
        return replace(history, fate=fate, fate_is_assumed=not fish.fate) if fate else history
    return replace(
        history,
        fate=fate,
        fate_is_assumed=not fish.fate,
        caught_at=next((line for line in history.heard if line not in heard), None),
        censored=network.below(history.heard[-1] if history.heard else fish.release_site),
        pending=(),
    )
