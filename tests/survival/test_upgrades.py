"""The respelling of reach types. tests/compatibility/test_awkward.py has it on what 0.2.0 really stored."""

import pytest

from apps.survival.upgrades import _Change

TYPED = [{"reach_type": "dam"}, {"reach_type": "head_pond"}]


@pytest.mark.parametrize(
    ("given", "respelt"),
    [
        ("~ reach + type + reach:type", "~ reach + type + reach:type"),
        ("~ km * `Reach type` + (1 | ReachType:year)", "~ km * reach_type + (1 | reach_type:year)"),
        ("~ I(C(Reach.type, sum) != 'Head pond')", "~ I(C(reach_type, sum) != 'head_pond')"),
        ('~ I("Dam" == C(reach_type))', '~ I("dam" == C(reach_type))'),
        ('~ reach_type + I(site == "Dam") + I(note == "Reach_type")', None),
        ({"where": {"Reach type": ["Dams"], "to": "Dam"}}, {"where": {"reach_type": ["dam"], "to": "Dam"}}),
        ({"priors": {"`Reach type`": "normal(0, 1)"}}, {"priors": {"reach_type": "normal(0, 1)"}}),
        ({"name": "By Reach_type"}, None),
    ],
)
def test_only_the_aliases_of_a_specification_change(given, respelt):
    assert _Change(TYPED, set()).spec({"survival": given}) == {"survival": respelt or given}


def test_a_covariate_of_the_fish_or_of_the_specification_keeps_its_name():
    spec = {"survival": "~ Reach_type"}
    assert _Change(TYPED, {"Reach_type"}).spec(spec) == spec
    own = {"survival": '~ I(reach_type == "Dam")', "covariates": {"reach": {"reach_type": ["Dam", "weir"]}}}
    assert _Change([{"reach_type": "weir"}], set()).spec(own) == own


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([{"reach_type": 1}, {"reach_kind": "x"}], [{"reach_kind_2": 1}, {"reach_kind": "x"}]),
        ([{"Reach_type": "Dam"}, {"Reach_type": "DAM"}], [{"reach_kind": "Dam"}, {"reach_kind": "DAM"}]),
        (
            [{"reach_type": "dam", "ReachType": "Head pond"}],
            [{"reach_type": "dam", "reach_kind": "Head pond"}],
        ),
    ],
)
def test_no_value_is_lost_and_no_two_levels_become_one(old, new):
    assert list(map(_Change(old, set()).columns, old)) == new
