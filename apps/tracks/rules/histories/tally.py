"""How many fish each line heard, river by river."""

from collections import defaultdict
from dataclasses import dataclass

from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from apps.tracks.rules.tracks import Flag
from smoltweb.common.text import natural


@dataclass(frozen=True)
class LineTally:
    line: str
    released: int  # at or above the line
    heard: int
    not_listening: int
    pending: int
    removed: int = 0  # taken out alive above the line

    @property
    def listened_for(self) -> int:
        return self.released - self.not_listening - self.removed


@dataclass(frozen=True)
class RiverTally:
    river: str
    released: int
    excluded: int  # these are in no line's counts
    lines: list[LineTally]  # those on the way of any of its fish


def released_fish(histories: StudyHistories) -> list[FishHistory]:
    """All but the tagged predators."""
    return [fish for fish in histories.fish if Flag.PREDATOR not in fish.flags]


def tally(histories: StudyHistories) -> list[RiverTally]:
    network = Network(histories.lines, histories.reaches)
    rivers: dict[str, list[FishHistory]] = defaultdict(list)
    for fish in released_fish(histories):
        rivers[str(fish.covariates["river"])].append(fish)
    return [_tally_river(river, rivers[river], network) for river in sorted(rivers, key=natural)]


def _tally_river(river: str, released: list[FishHistory], network: Network) -> RiverTally:
    bound_for: dict[str, list[FishHistory]] = defaultdict(list)
    fitted = [fish for fish in released if not fish.excluded]
    for fish in fitted:
        for line in network.way_from(fish.release_site):
            bound_for[line].append(fish)
    lines = [
        LineTally(
            line,
            released=len(bound_for[line]),
            heard=sum(line in fish.heard for fish in bound_for[line]),
            not_listening=sum(
                line in fish.not_listening and line not in fish.censored for fish in bound_for[line]
            ),
            removed=sum(line in fish.censored and line not in fish.heard for fish in bound_for[line]),
            pending=sum(line in fish.pending for fish in bound_for[line]),
        )
        for line in network.lines
        if line in bound_for
    ]
    return RiverTally(river, len(released), len(released) - len(fitted), lines)
