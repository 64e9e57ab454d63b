"""The eleven movement metrics of Gibson et al. (2015), and their sensitivity runs."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from apps.tracks.rules.predation.choices import Choices
from apps.tracks.rules.predation.moves import Move, MoveFinder, Way
from apps.tracks.rules.tracks import Visit
from smoltweb.common.times import DAY_US, from_microseconds

LABELS = {
    "detections": "Detections",
    "days_heard": "Days with detections",
    "span_days": "First to last detection (days)",
    "distance_km": "Distance travelled (km)",
    "mean_upstream_m_s": "Mean upstream speed (m/s)",
    "max_upstream_m_s": "Greatest upstream speed (m/s)",
    "mean_downstream_m_s": "Mean downstream speed (m/s)",
    "max_downstream_m_s": "Greatest downstream speed (m/s)",
    "reversals": "Reversals",
    "grounds_days": "Time on the grounds (days)",
    "side_branch_detections": "Detections in the side branch",
}
SPEEDS = {name for name in LABELS if name.endswith("_m_s")}
# Each of the paper's trials: its name, what it leaves out, and a metric without which it is not run.
TRIALS: list[tuple[str, set[str], str]] = [
    ("Without time on the grounds", {"grounds_days"}, "grounds_days"),
    ("Without reversals and distance", {"reversals", "distance_km"}, "reversals"),
    ("Without the four speeds", SPEEDS, "reversals"),
    ("Without detections and days with detections", {"detections", "days_heard"}, "reversals"),
    ("Without the side branch", {"side_branch_detections"}, "side_branch_detections"),
    (
        "Only reversals, grounds and side branch",
        LABELS.keys() - {"reversals", "grounds_days", "side_branch_detections"},
        "side_branch_detections",
    ),
]


def metric_names(choices: Choices) -> list[str]:
    named = {"grounds_days": choices.grounds, "side_branch_detections": choices.side_branch}
    return [name for name in LABELS if named.get(name, True)]


def measure(visits: list[Visit], moves: list[Move], choices: Choices, finder: MoveFinder) -> dict[str, float]:
    """A speed that a tag never showed is zero."""
    up, down = (
        [speed for move in moves if move.way is way and (speed := move.speed_m_s)] or [0.0]
        for way in (Way.UP, Way.DOWN)
    )
    values = {
        "detections": sum(visit.detections for visit in visits),
        "days_heard": _days_heard(visits, choices),
        "span_days": (max(visit.last_us for visit in visits) - visits[0].first_us) / DAY_US,
        "distance_km": sum(move.km or 0 for move in moves),
        "mean_upstream_m_s": fmean(up),
        "max_upstream_m_s": max(up),
        "mean_downstream_m_s": fmean(down),
        "max_downstream_m_s": max(down),
        "reversals": sum(a is not b for a, b in pairwise(m.way for m in moves if m.way is not Way.ACROSS)),
        "grounds_days": _time_on(choices.grounds, visits, finder) / DAY_US,
        "side_branch_detections": sum(each.detections for each in visits if each.line in choices.side_branch),
    }
    return {name: values[name] for name in metric_names(choices)}


def _days_heard(visits: list[Visit], choices: Choices) -> int:
    def day(time_us: int) -> int:
        return from_microseconds(time_us).astimezone(choices.zone).toordinal()

    return len({each for visit in visits for each in range(day(visit.first_us), day(visit.last_us) + 1)})


def _time_on(grounds: Sequence[str], visits: list[Visit], finder: MoveFinder) -> int:
    """From each arrival to the last detection there before the tag is heard somewhere else."""
    total, counted_until, line = 0, visits[0].first_us, None
    for visit in visits:
        if visit.line in grounds:
            since = counted_until if line else max(counted_until, visit.first_us)
            total += max(visit.last_us - since, 0)
            counted_until, line = max(counted_until, visit.last_us), visit.line
        elif line and not finder.is_one_place(line, visit.line):
            line = None
    return total
