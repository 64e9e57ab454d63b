"""A study's screening rule, and the thresholds of every rule and flag."""

from dataclasses import dataclass

from apps.tracks.rules.fieldwork import Branch


@dataclass(frozen=True)
class Thresholds:
    rule: str = "default"  # a name in rules.RULES
    visit_gap_minutes: float = 30  # a longer silence at a line ends a visit
    fastest_m_s: float = 5
    detection_range_km: float = 1  # taken off a straight line between positions
    tag_life_factor: float = 1.5  # a lone hit later than this many rated lives is held
    false_hit_percent: float = 25  # and so is one with a greater chance than this of being false
    stationary_days: float = 10
    seymour_window_minutes: float = 30
    seymour_low_percentile: float = 10
    seymour_high_percentile: float = 90
    min_lag_seconds: float = 3600
    two_branches: Branch = Branch.LAST
