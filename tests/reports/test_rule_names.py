"""A new screening rule must be named wherever people meet it."""

from dataclasses import asdict

import pytest

from apps.reports.report.sections.screening import rule_in_words
from apps.survival.sensitivity.making import LABELS
from apps.tracks.models import RULE_NAMES
from apps.tracks.review.forms import RULES
from apps.tracks.rules.screening.thresholds import Rule, Thresholds

LIMITS = asdict(Thresholds())


@pytest.mark.parametrize("names", [RULE_NAMES, RULES, LABELS])
def test_every_rule_is_named(names):
    assert set(Rule) <= set(names)


def test_the_report_has_different_words_for_each_rule():
    assert len({rule_in_words(rule.value, LIMITS) for rule in Rule}) == len(Rule)


def test_the_report_does_not_pass_off_an_unknown_rule_as_no_screening():
    with pytest.raises(ValueError, match="strictest"):
        rule_in_words("strictest", LIMITS)
