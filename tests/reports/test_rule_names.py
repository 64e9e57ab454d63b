"""A screening rule is declared once, and people meet it everywhere in its own words."""

from dataclasses import asdict

import pytest

from apps.reports.report.sections.screening import rule_in_words
from apps.survival.engine import parse_spec
from apps.survival.sensitivity.creating import LABELS
from apps.tracks.models import Screening
from apps.tracks.review.forms import ScreeningForm
from apps.tracks.rules.screening.rules import RULES
from apps.tracks.rules.screening.thresholds import Thresholds

LIMITS = asdict(Thresholds())


@pytest.mark.parametrize("name", RULES)
def test_a_rule_is_offered_wherever_one_is_chosen(name):
    rule = RULES[name]
    assert Screening._meta.get_field("rule").clean(name, None) == name
    assert Screening(rule=name).get_rule_display() == f"{rule.title}: {rule.summary}"
    assert parse_spec({"screening": name}).screening == {"rule": name}
    assert LABELS[name] == rule.label
    assert ScreeningForm.rules[name] == (rule.title, rule.advice)


def test_the_settings_page_has_each_threshold_once():
    groups = {title: [each.name for each in own] for title, own in ScreeningForm().groups().items()}
    assert groups["Minimum lag"] == ["min_lag_seconds"]
    assert sorted(sum(groups.values(), ["rule", "two_branches"])) == sorted(LIMITS)


def test_the_report_has_different_words_for_each_rule():
    assert len({rule_in_words(name, LIMITS) for name in RULES}) == len(RULES)
    assert "3,600 seconds of another of that code on that receiver (Pincock 2012)." in rule_in_words(
        "min_lag", LIMITS
    )


def test_the_report_does_not_pass_off_an_unknown_rule_as_no_screening():
    with pytest.raises(KeyError, match="strictest"):
        rule_in_words("strictest", LIMITS)
