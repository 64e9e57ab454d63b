"""A screening rule in words, from its thresholds."""

from collections.abc import Mapping
from typing import Any, assert_never

from apps.reports.report.references import cite
from apps.tracks.rules.screening.thresholds import Rule


def rule_in_words(rule: str, limits: Mapping[str, Any]) -> str:
    visits = (
        "A fish’s detections at a line were grouped into visits, each ended by a silence of over "
        f"{limits['visit_gap_minutes']:g} minutes."
    )
    branch = limits.get("two_branches")
    forks = f" A fish heard on two branches of a fork was given the one that heard it {branch}."
    return f"{visits} {_verdict(Rule(rule), limits)}{forks if branch else ''}"


def _verdict(rule: Rule, limits: Mapping[str, Any]) -> str:
    match rule:
        case Rule.DEFAULT:
            return (
                "A visit of a single detection was held for review, and did not count unless accepted, if it "
                f"implied a speed above {limits['fastest_m_s']:g} m/s or came more than "
                f"{limits['tag_life_factor']:g} tag lives after release."
            )
        case Rule.SEYMOUR:
            return (
                "As in the Seymour River steelhead study, a fish’s visits to a line counted if more of the "
                f"gaps between its detections there were short (up to {limits['seymour_window_minutes']:g} "
                "minutes) than long. Any other visit counted only if it was in order and its travel time lay "
                f"between percentiles {limits['seymour_low_percentile']:g} and "
                f"{limits['seymour_high_percentile']:g} of other fish’s."
            )
        case Rule.MIN_LAG:
            return (
                f"A visit counted only if one of its detections lay within {limits['min_lag_seconds']:,.10g} "
                f"seconds of another of that code on that receiver {cite('pincock')}."
            )
        case Rule.NONE:
            return "No rule screened them: every visit counted unless a person rejected it."
        case _:
            assert_never(rule)
