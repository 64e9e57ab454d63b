"""What is assumed of fish that take longer than any that could have been heard.

No likelihood can tell those from dead fish, and a fitted curve says only what the others did. So real reaches
set the bounds. In them, the share that takes over r times the median is up to about 1 / (1 + r ** shape).
"""

import numpy as np

from apps.survival.engine.likelihood.passage.joint import Forward, Joint

SEEN = 0.15  # a travel time is unseen in so far as fewer than this share of the fish could have shown it
LEGS = 200  # that stand for all that start at one place
SMOOTH_SHAPE = 1.1  # gives the scale of a half-normal prior on a smooth curve's unseen share
# A rough curve says nothing of its own tail. So past twice the median that is held to a Pareto's, whose shape
# goes by the share of fish that were seen to take so long, as it does in real reaches.
PARETO_SHARES, PARETO_SHAPES, PARETO_SD = (0.05, 0.12, 0.2), (2.0, 1.45, 1.05), 0.05

SKEWS = (0.65, 0.3)  # of the doubt, in a smooth reach and a rough one: there can be many more, but few less
# At two standard deviations the doubt adds a weight times that share. Weight and shape go by the most fish
# that take SLOW times the median in any reach. The heavier pair is as the slowest real reaches.
SLOW, SLOW_SHARES, WEIGHTS, SHAPES = 3, (0.015, 0.06), (0.45, 1.6), (1.8, 1.05)
NEGLIGIBLE, MOST_DOUBTS = 0.002, 4


class Stragglers:
    def __init__(self, joint: Joint, at: Forward) -> None:
        """`at` is a first guess."""
        cohort, legs, river = joint.cohort, joint.cohort.legs, joint.river
        self._travel, self._grid = cohort.travel, cohort.grid
        self._unseen = np.zeros((len(cohort.ways), cohort.grid.size))
        for index, way in enumerate(cohort.ways):
            own = np.flatnonzero(
                (legs.start == river.starts[way.reach]) & (legs.is_release == way.is_release)
            )
            own, end = own[np.argsort(legs.time[own])][:: 1 + len(own) // LEGS], river.ends[way.reach]
            if len(own):
                edges = legs.time[own, None] + cohort.grid.edges
                lines = [line for line in cohort.lines if line == end or river.places_below[end, line]]
                on = np.max([cohort.listening[line].during(edges)[0] for line in lines], axis=0)
                could_show = (on * at.working[cohort.tags.kind[own]]).mean(axis=0)
                self._unseen[index] = np.maximum(1 - could_show / SEEN, 0)
        self._leads_on = river.places_below[river.ends[cohort.reaches]].any(axis=1)

        centres = np.exp([each.centre for each in cohort.travel.scales])
        self._roughness = np.clip([each.roughness - 1 for each in cohort.travel.scales], 0, 1)
        ratios = cohort.grid.edges[:-1] / centres[:, None]
        seen = [cohort.seen[way] for way in cohort.ways]
        slow = [
            [(own > np.log(2 * centre)).sum() / (len(own) or 1)]
            for own, centre in zip(seen, centres, strict=True)
        ]
        shapes = np.interp(slow, PARETO_SHARES, PARETO_SHAPES)
        pareto = -np.diff(np.maximum(ratios / 2, 1) ** -shapes, append=0) * (ratios >= 2)
        unseen = (pareto * self._unseen).sum(axis=1, keepdims=True) / (
            pareto.sum(axis=1, keepdims=True) + 1e-12
        )
        usual = self._beyond(centres, SMOOTH_SHAPE).sum(axis=1, keepdims=True) + NEGLIGIBLE
        smooth = self._unseen * (ratios >= 1) * (1 - self._roughness[:, None])
        rough = (self._unseen - unseen) * (ratios >= 2) * self._roughness[:, None] / PARETO_SD
        self._weights = (np.array([smooth, rough]) / usual)[:, :, None] * at.paces.mean(axis=0)[:, None]

    def _beyond(self, medians: np.ndarray, shape: float) -> np.ndarray:
        """Ways by bins: a log-logistic's mass in the unseen ones past the median."""
        later = 1 / (1 + np.maximum(self._grid.edges[:-1] / medians[:, None], 1) ** shape)
        return -np.diff(later, append=0) * self._unseen

    def log_prior(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """And its gradient by those of travel. Without it, a long, flat tail would invent survivors."""
        sizes = (self._travel.masses(parameters) * self._weights).sum(axis=(2, 3), keepdims=True)
        gradient = self._travel.gradient(parameters, -(sizes * self._weights).sum(axis=0))
        return -np.vdot(sizes, sizes) / 2, np.append(gradient, 0)

    def doubts(self, at: Forward) -> list[tuple[np.ndarray, float]]:
        """For each: the share of fish that one move of it sends to each way's bins, and its skew.

        Each way has its own, or a survival near 1 in one would hold back the others. The least share one.
        """
        edges, below = self._grid.edges[1:], np.cumsum(at.paces.mean(axis=0) @ at.masses, axis=1)
        medians = np.array([np.interp(0.5, each, edges) for each in below])
        slow = max(
            1 - np.interp(SLOW * median, edges, each) for median, each in zip(medians, below, strict=True)
        )
        weight, shape = (float(np.interp(slow, SLOW_SHARES, each)) for each in (WEIGHTS, SHAPES))
        shares = self._beyond(medians, shape) * weight
        shares *= self._leads_on[:, None]  # survival to a last line is never given
        ways = np.argsort(-shares.sum(axis=1), kind="stable")
        found = []
        for own in filter(len, np.split(ways, range(1, MOST_DOUBTS))):
            skew = float(np.interp(self._roughness[own[0]], (0, 1), SKEWS))
            moved = shares * np.isin(np.arange(len(ways)), own)[:, None] * skew / np.expm1(2 * skew)
            if moved.sum() > NEGLIGIBLE:
                found.append((moved, skew))
        return found
