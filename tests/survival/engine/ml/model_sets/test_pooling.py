import pytest

from apps.survival.engine.checking import check_spec
from apps.survival.engine.fitting import fit
from smoltweb.common.errors import Refusal
from tests.survival.engine.made_up import chain, cohort, network, row
from tests.survival.engine.ml.groups_of_fish import fitted, model, simulated, two_sites


def test_groups_that_are_alike_may_be_pooled():
    verdicts = [fitted(two_sites(seed), pool_from="B")["pooling"] for seed in range(5)]
    assert sum(each["fair"] for each in verdicts) > len(verdicts) / 2
    # AICc sometimes takes a needless term, and then the verdict must not sound sure.
    assert all(each["fair"] or "evidence is weak" in each["meaning"] for each in verdicts)


@pytest.mark.parametrize(("side", "other"), [("survival", "detection"), ("detection", "survival")])
def test_the_verdict_names_what_differs(side, other):
    pooling = fitted(two_sites(0, **{side: 0.55}, fish=600), pool_from="B")["pooling"]
    assert pooling["fair"] is False
    assert pooling[f"{side}_weight"] < 0.01 < 0.5 < pooling[f"{other}_weight"]
    assert f"that differ there in {side}." in pooling["meaning"]


def test_groups_keep_their_own_reaches_above_the_line():
    data = two_sites(1)
    result = fitted(data, pool_from="B")
    pooled, apart = model(result, "S(pooled) p(pooled)"), model(result, "S(by group) p(by group)")
    assert (pooled["parameters"], apart["parameters"]) == (10, 16)
    assert pooled["neg2lnl"] == pytest.approx(fitted(data)["fit"]["neg2lnl"])
    alone = [
        fitted(
            network(
                [(r.start, r.end) for r in data.reaches], [a for a in data.animals if a.release_site == site]
            )
        )
        for site in ("River", "Sea")
    ]
    assert apart["neg2lnl"] == pytest.approx(sum(each["fit"]["neg2lnl"] for each in alone))
    assert row(result, "survival", "A to B", release_site="River")["estimate"] == pytest.approx(0.6, abs=0.07)
    assert fit(data, result["spec"]).result == result


def test_own_formulas_apply_below_the_line_and_fixed_values_everywhere():
    known = [{"where": {"line": ["E"]}, "fixed": 0.8}]
    result = fitted(two_sites(1), pool_from="B", survival="~ 1", detection=known)
    own = model(result, "S(~ 1) p(pooled)")
    assert own["parameters"] == 8
    assert row(own, "survival", "B to C")["estimate"] == row(own, "survival", "D to E")["estimate"]
    assert model(result["pooling"], "S(pooled) p(pooled)")["parameters"] == 10
    assert fit(two_sites(1), result["spec"]).result == result


def test_the_user_may_name_the_group():
    data = chain(
        simulated(1, 400, [0.9, 0.9, 0.8, 0.8], [0.8] * 4, batch=1.0),
        simulated(2, 400, [0.5, 0.9, 0.8, 0.8], [0.8] * 4, batch=2.0),
    )
    result = fitted(data, pool_from="A", models={"group": "batch"})
    assert (result["pooling"]["group"], result["pooling"]["fair"]) == ("batch", True)
    assert row(result, "survival", "R to A", batch="2")["estimate"] == pytest.approx(0.5, abs=0.06)


APART = network(
    [("R", "A"), ("A", "B"), ("S", "C"), ("C", "D")],
    cohort(["1100", "1000"], "R", release_site="R"),
    cohort(["0011", "0010"], "S", release_site="S"),
)


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [
        (two_sites(0), "b2", 'no line "b2"'),
        (two_sites(0), "E", 'no common corridor from "E".*the same way from "B"'),
        (APART, "A", "no common corridor"),
        (chain(), "A", "no groups to pool"),
    ],
)
def test_pooling_needs_a_common_corridor(data, line, words):
    with pytest.raises(Refusal, match=words):
        check_spec(data, {"method": "ml", "pool_from": line})
