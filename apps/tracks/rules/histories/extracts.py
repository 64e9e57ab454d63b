"""What an extract proves: that receivers listened, though it has no row of theirs.

It holds every detection of the study's tags in its period, but states neither that period nor its rivers.
Both are told from its rows and from the fish in them. Times are microseconds.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import polars as pl

from apps.ingest.clocks.periods import DAY, NEVER, joined, without
from apps.tracks.rules.fieldwork import DeploymentRecord, Silence
from apps.tracks.rules.histories.passing import Passing
from apps.tracks.rules.histories.silences import Signs
from smoltweb.common.times import from_microseconds, to_microseconds

SEASON, YEAR = 60 * DAY, 365 * DAY
# Fish may be tagged in the autumn before their run. A few stragglers do not show that the winter is covered.
LONGEST_WAIT, LEAST_SHARE_HEARD = 270 * DAY, 0.1
ON_THE_WAY = 14 * DAY  # fish released so shortly before the rest would still be passing
MOST_UNHEARD = 9  # fish released beyond its rows; with more, their file is likelier to be missing


class ExtractRows(NamedTuple):
    spans: dict[int, tuple[int, int]]  # by deployment: its first and last row
    loaded: int


class _Cover(NamedTuple):
    """An extract speaks for the deployments that were out in its season, but not beyond its limits."""

    season: tuple[int, int]
    limits: tuple[int, int]
    loaded: int


def with_extracts(
    deployments: Sequence[DeploymentRecord],
    signs: Sequence[Signs],
    extracts: Sequence[ExtractRows],
    passing: Passing,
    visits: pl.DataFrame,
) -> Sequence[DeploymentRecord]:
    """The same deployments, with what extracts prove. `visits` has each fish's `row` in `passing`."""
    if not extracts:
        return deployments
    study = _Study(deployments, passing, visits)
    covers: dict[str | None, list[_Cover]] = defaultdict(list)
    for extract in extracts:
        for line, cover in study.covers(extract):
            covers[line].append(cover)
    return [study.proven(each, own, covers[each.line]) for each, own in zip(deployments, signs, strict=True)]


class _Study:
    def __init__(
        self,
        deployments: Sequence[DeploymentRecord],
        passing: Passing,
        visits: pl.DataFrame,
    ) -> None:
        self._passing, self._visits = passing, visits
        self._line_of = {each.key: each.line for each in deployments}
        self._rivers = np.unique([each.river for each in passing.fish], return_inverse=True)[1]
        self._on_a_way = {line for site in passing.sites for line in passing.network.below(site)}

    def covers(self, extract: ExtractRows) -> Iterator[tuple[str | None, _Cover]]:
        first = min(first for first, _ in extract.spans.values())
        last = max(last for _, last in extract.spans.values())
        with_rows = {self._line_of[key] for key in extract.spans}
        visits = self._visits.filter(pl.col("last_us") >= first, pl.col("first_us") <= last)
        heard = np.zeros(len(self._passing.fish), bool)
        heard[visits.filter(pl.col("line").is_in([*with_rows - {None}]))["row"].to_numpy()] = True
        if not heard.any():
            return
        ours = np.isin(self._rivers, self._rivers[heard])
        since, earliest = self._beginning(first, heard, ours)
        latest = self._end(last, ours)
        new_year = to_microseconds(datetime(from_microseconds(last).year + 1, 1, 1, tzinfo=UTC))
        cover = _Cover((since, min(latest, max(new_year, last + SEASON))), (earliest, latest), extract.loaded)
        heard_elsewhere = set(visits.filter(pl.Series(ours).gather(visits["row"]))["line"]) - with_rows
        for line in self._lines(with_rows, heard_elsewhere, ours):
            yield line, cover

    def _beginning(self, first: int, heard: np.ndarray, ours: np.ndarray) -> tuple[int, int]:
        """When its fish began to be released, and the limit that earlier fish put to it."""
        released, years = self._passing.released, self._passing.years
        sound = [y for y in np.unique(years[heard]) if heard[ours & (years == y)].mean() >= LEAST_SHARE_HEARD]
        wait = np.where(np.isin(years, sound), LONGEST_WAIT, SEASON)
        since = released[heard & (released >= first - wait)].min(initial=first)
        near = ours & (since - SEASON <= released) & (released < since)
        if np.count_nonzero(near) > MOST_UNHEARD:
            near &= released >= since - ON_THE_WAY
        since = released[near].min(initial=since)
        earlier = self._passing.carried_until[ours & (released < since)]
        return int(since), int(min(since, earlier.max(initial=-NEVER)))

    def _end(self, last: int, ours: np.ndarray) -> int:
        """Its last row is no end of listening. The release of fish that it does not cover is."""
        later = self._passing.released[ours & (self._passing.released > last)]
        if np.count_nonzero(later <= last + SEASON) <= MOST_UNHEARD:
            later = later[later > last + SEASON]
        return int(later.min(initial=last + YEAR))

    def _lines(
        self, with_rows: set[str | None], heard_elsewhere: set[str], ours: np.ndarray
    ) -> Collection[str | None]:
        """Where other files have fish that it lacks, it is of part of the river, such as the sea lines."""
        network = self._passing.network
        tops = [self._passing.sites[at] for at in np.unique(self._passing.site[ours])]
        if heard_elsewhere:
            tops = [line for line in with_rows if line in self._on_a_way]
        below = {line for top in tops for line in network.below(top)}
        off_the_river = set(self._line_of.values()) - self._on_a_way
        return (with_rows | below | off_the_river) - heard_elsewhere

    def proven(self, deployment: DeploymentRecord, signs: Signs, covers: list[_Cover]) -> DeploymentRecord:
        """One that is lost or still out may not have been downloaded, so only its own rows speak for it."""
        if deployment.end is None or deployment.lost:
            return deployment
        start, end = to_microseconds(deployment.start), to_microseconds(deployment.end)
        limits = [
            each.limits for each in covers if start < each.season[1] and each.season[0] < end <= each.loaded
        ]
        if not limits:
            # A network's table lists its receivers of every year and river.
            is_idle = deployment.listened_until is None and not self._had_fish(deployment.line, start, end)
            return replace(deployment, outside_the_run=is_idle)
        left = without([[start, end]], joined(sorted(limits)))
        owed = [gap for gap in left if self._had_fish(deployment.line, *gap)]
        if deployment.listened or deployment.heard_nothing:
            owed = []
        elif owed and signs.own_latest is not None:
            return deployment  # its own files may hold the rest, and are judged as usual
        silences = tuple(Silence(*map(from_microseconds, gap)) for gap in owed)
        return replace(deployment, in_extract=True, latest_download=deployment.end, silences=silences)

    def _had_fish(self, line: str | None, start: int, end: int) -> bool:
        """Whether it could bear on any history."""
        if line is None or line not in self._on_a_way:
            return False
        at_large = (self._passing.released < end) & (start < self._passing.carried_until)
        return bool((at_large & self._passing.released_above(line)).any())
