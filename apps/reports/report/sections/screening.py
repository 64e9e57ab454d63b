"""A screening rule in words, from its thresholds."""

from collections.abc import Mapping
from typing import Any

from apps.reports.report.references import cite
from apps.tracks.rules.screening.rules import RULES


def rule_in_words(name: str, limits: Mapping[str, Any]) -> str:
    rule = RULES[name]
    method = rule.method_in_words(limits)
    sentences = [
        "A fish’s detections at a line were grouped into visits, each ended by a silence of over "
        f"{limits['visit_gap_minutes']:g} minutes.",
        f"{method} {cite(rule.source)}." if rule.source else f"{method}.",
    ]
    if branch := limits.get("two_branches"):
        sentences.append(f"A fish heard on two branches of a fork was given the one that heard it {branch}.")
    return " ".join(sentences)
