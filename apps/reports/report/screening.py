"""A screening rule in words, from its thresholds."""

from collections.abc import Mapping
from typing import Any

from apps.reports.report.references import cite


def rule_in_words(rule: str, limits: Mapping[str, Any]) -> str:
    visits = (
        "A fish’s detections at a line were grouped into visits, each ended by a silence of over "
        f"{limits['visit_gap_minutes']:g} minutes."
    )
    if rule == "default":
        verdict = (
            "A visit of a single detection was held for review, and did not count unless accepted, if it "
            f"implied a speed above {limits['fastest_m_s']:g} m/s or came more than "
            f"{limits['tag_life_factor']:g} tag lives after release."
        )
    elif rule == "seymour":
        verdict = (
            "As in the Seymour River steelhead study, a fish’s visits to a line counted if more of the gaps "
            f"between its detections there were short (up to {limits['seymour_window_minutes']:g} minutes) "
            "than long. Any other visit counted only if it was in order and its travel time lay between "
            f"percentiles {limits['seymour_low_percentile']:g} and {limits['seymour_high_percentile']:g} of "
            "other fish’s."
        )
    elif rule == "min_lag":
        verdict = (
            f"A visit counted only if one of its detections lay within {limits['min_lag_seconds']:,.10g} "
            f"seconds of another of that code on that receiver {cite('pincock')}."
        )
    else:
        verdict = "No rule screened them: every visit counted unless a person rejected it."
    branch = limits.get("two_branches")
    forks = f" A fish heard on two branches of a fork was given the one that heard it {branch}."
    return f"{visits} {verdict}{forks if branch else ''}"
