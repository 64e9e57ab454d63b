"""The doubt about fish that take longer than any that could have been heard.

No likelihood can tell those from dead fish, and a fitted curve says only what the others did. In real reaches
the share that holds for several times the median runs from none up to about that of a log-logistic.
"""

import numpy as np

from apps.survival.engine.likelihood.passage.joint import Forward, Joint

SHAPE = 1.8  # of the log-logistic: 22% take twice the median, and 3% seven times
SKEW = 0.65  # of the doubt: there can be many more than the curve has, but few less
# At two standard deviations it is this multiple of the log-logistic's share: the most in a river where any
# reach has half as many slow fish as that.
LEAST, MOST, SLOW = 0.35, 1.2, 3
SEEN = 0.15  # a travel time is unseen in so far as fewer than this share of the fish could have shown it
NEGLIGIBLE = 0.002
LEGS = 200  # that stand for all that start at one place


def stragglers(joint: Joint, at: Forward) -> np.ndarray | None:
    """Ways by bins: the share of fish that one move of the doubt sends there. None if next to none."""
    cohort, legs, grid, river = joint.cohort, joint.cohort.legs, joint.cohort.grid, joint.river
    shares, below = (
        np.zeros((len(cohort.ways), grid.size)),
        np.cumsum(at.paces.mean(axis=0) @ at.masses, axis=1),
    )
    medians = [np.interp(0.5, each, grid.edges[1:]) for each in below]
    for index, way in enumerate(cohort.ways):
        own = np.flatnonzero((legs.start == river.starts[way.reach]) & (legs.is_release == way.is_release))
        own, end = own[np.argsort(legs.time[own])][:: 1 + len(own) // LEGS], river.ends[way.reach]
        if not len(own) or not river.places_below[end].any():  # survival to a last line is never given
            continue
        lines = [line for line in cohort.lines if line == end or river.places_below[end, line]]
        on = np.max(
            [cohort.listening[line].during(legs.time[own, None] + grid.edges)[0] for line in lines], axis=0
        )
        could_show = (on * at.working[cohort.tags.kind[own]]).mean(axis=0)
        later = 1 / (1 + np.maximum(grid.edges[:-1] / medians[index], 1) ** SHAPE)
        shares[index] = -np.diff(later, append=0) * np.maximum(1 - could_show / SEEN, 0)
    slow = max(
        1 - np.interp(SLOW * median, grid.edges[1:], each)
        for median, each in zip(medians, below, strict=True)
    )
    shares *= np.clip(2 * MOST * slow * (1 + SLOW**SHAPE), LEAST, MOST) * SKEW / np.expm1(2 * SKEW)
    return shares if shares.sum() > NEGLIGIBLE else None
