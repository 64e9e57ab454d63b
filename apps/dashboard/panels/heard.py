"""Fish released, and heard at each line."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby

from apps.dashboard.panels.course import course
from apps.tracks.rules.histories.tally import RiverTally, tally
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory, StudyHistories
from smoltweb.drawing.canvas import in_rows

MOST_IN_A_COLUMN = 11


@dataclass(frozen=True)
class LineCount:
    line: str
    branch: str
    released: int  # at or above the line
    heard: int
    set_aside: int  # heard, but the line is ruled silent for them
    not_listening: int
    pending: int
    released_here: int = 0  # these may swim off unheard, and tell a fit nothing of this line
    removed: int = 0  # taken out alive above the line

    @property
    def listened_for(self) -> int:
        return self.released - self.not_listening - self.set_aside - self.removed


@dataclass(frozen=True)
class RiverCount:
    river: str
    released: int
    excluded: int  # these are in no line's counts
    lines: list[LineCount]

    @property
    def columns(self) -> list[list[tuple[str, list[LineCount]]]]:
        """A long river in columns, each a list of branches with their lines."""
        return [
            [(branch, list(lines)) for branch, lines in groupby(column, lambda each: each.branch)]
            for column in in_rows(self.lines, MOST_IN_A_COLUMN)
        ] or [[]]


def river_counts(histories: StudyHistories, fish: list[FishHistory], network: Network) -> list[RiverCount]:
    fitted = [each for each in fish if not each.excluded]
    return [
        _count(river, [each for each in fitted if each.covariates["river"] == river.river], network)
        for river in tally(replace(histories, fish=tuple(fish)))
    ]


def _count(river: RiverTally, fish: list[FishHistory], network: Network) -> RiverCount:
    aside = Counter(line for each in fish for line in each.set_aside)
    sites = Counter(
        each.release_site for each in fish if each.release_site not in {*each.not_listening, *each.set_aside}
    )
    tallies = {each.line: each for each in river.lines}
    lines = []
    for line, branch in course(network, (each.release_site for each in fish)).items():
        each = tallies[line]
        heard = each.heard - aside[line]
        counts = (
            each.released,
            heard,
            aside[line],
            each.not_listening,
            each.pending,
            sites[line],
            each.removed,
        )
        lines.append(LineCount(line, branch, *counts))
    return RiverCount(river.river, river.released, river.excluded, lines)
