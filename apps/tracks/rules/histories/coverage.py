"""Did each line listen while each cohort passed it?

The line's own detections cannot say when that was, since they stop when the line does. So a fish that it
did not hear is placed by where the fish was last known and by the time that others took from there.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from apps.tracks.rules.fieldwork import Fieldwork, FishRecord
from apps.tracks.rules.histories.listening import LineListening
from apps.tracks.rules.histories.passing import Passing
from apps.tracks.rules.network import Network
from apps.tracks.rules.records import FishHistory
from smoltweb.common.text import natural
from smoltweb.common.times import SECOND_US, from_microseconds

ENOUGH = 0.9
MOST_WARNINGS = 6

Tracked = list[tuple[FishRecord, FishHistory]]


def coverage_warnings(
    tracked: Tracked, fieldwork: Fieldwork, network: Network, listening: dict[str, LineListening]
) -> Iterator[str]:
    """They are shown beside fits of either kind and beside exports, and so must be true of all."""
    passing = _passing(tracked, network)
    cohorts: dict[tuple[str, int], list[int]] = defaultdict(list)
    for index, (fish, history) in enumerate(tracked):
        if not history.excluded:
            cohorts[fish.river, fish.release_year].append(index)
    in_order = [(key, np.array(cohorts[key])) for key in sorted(cohorts, key=lambda k: (natural(k[0]), k[1]))]
    found = []
    for line in network.lines:
        bounds = _likely_times(passing, line)
        for (river, year), members in in_order:
            en_route = members[passing.released_above(line)[members]]
            if np.isnan(bounds[:, en_route]).all() or all(
                line in tracked[index][1].not_listening or fieldwork.ruled_silent(line, tracked[index][0])
                for index in en_route
            ):
                continue
            first, last = (from_microseconds(int(end(bounds[:, en_route]))) for end in (np.nanmin, np.nanmax))
            if (share := listening[line].share(first, last)) < ENOUGH:
                found.append(
                    (
                        share,
                        f"{line} listened for {int(share * 100)}% of the time in which the {year} fish of "
                        f"{river} passed (about {first:%Y-%m-%d} to {last:%Y-%m-%d} UTC).",
                    )
                )
    if len(found) > MOST_WARNINGS:
        others = f"It was under {ENOUGH:.0%} for {len(found) - 1:,} more lines and cohorts."
        found = [(0, f"{min(found)[1]} {others}")]
    for _, fact in found:
        yield (
            f'{fact} The default model allows for fish that passed in gaps; one with "timing": false, or an '
            "export to MARK, counts them as missed. Load any later download."
        )


def _passing(tracked: Tracked, network: Network) -> Passing:
    column = {line: index for index, line in enumerate(network.lines)}
    seconds = np.full((len(tracked), len(column)), np.nan)
    for row, (_, history) in zip(seconds, tracked, strict=True):
        row[[column[line] for line in history.arrivals]] = [t.timestamp() for t in history.arrivals.values()]
    return Passing(network, [fish for fish, _ in tracked], np.round(seconds * SECOND_US))


def _likely_times(passing: Passing, line: str) -> np.ndarray:
    """Each fish's earliest and latest, in two rows. NaN for a fish that tells nothing of them."""
    arrived = passing.at(line)
    bounds, unheard = np.array([arrived, arrived]), np.isnan(arrived)
    places, earliest = passing.last_known(passing.network.above(line))
    later = passing.next_known(line)[1]
    latest = np.maximum(earliest, np.where(np.isnan(later), passing.tag_end, later))
    missed = unheard & passing.bound_for(line)
    for place in np.unique(places[missed]):
        own, took = missed & (places == place), arrived - passing.time_at(place)
        if len(took := took[took >= 0]):
            tenth = len(took) // 10
            usual = np.partition(took, [tenth, -1 - tenth])[[tenth, -1 - tenth], None]
            bounds[:, own] = np.minimum(earliest[own] + usual, latest[own])
        else:
            # A whole tag life is a poor guess, and is used only for a line that heard no fish at all.
            own &= ~np.isnan(later) | unheard.all()
            bounds[:, own] = earliest[own], latest[own]
    return bounds
