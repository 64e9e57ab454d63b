import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import logsumexp

from apps.survival.engine.bayes.loo import leave_one_out
from apps.survival.engine.bayes.native.diagnostics import mixing
from apps.survival.engine.fitting import fit
from tests.survival.engine.made_up import chain, cohort, row
from tests.survival.engine.random_studies import sum_over_hidden_states

STUDY = chain(cohort(), cohort({"1.1": 4, "0.1": 2, "1.0": 5}), cohort({"011": 5, "000": 3}, site="A"))
PLACES = ("R to A", "A to B", "B to C")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fit") / "posterior.nc"
    spec = {"detection": [{"where": {"line": "C"}, "fixed": 0.8}], "chains": 2, "draws": 500}
    return fit(STUDY, spec | {"survival": "~ 0 + reach"}, path).result, az.from_netcdf(path)


def chances(posterior):
    def draws(name, label):
        return posterior[name].sel({f"{name}_row": label}).to_numpy().ravel().astype(float)

    survival = [draws("survival", place) for place in PLACES]
    return np.array(survival), np.array([draws("detection", "A"), draws("detection", "B"), [0.8] * 1000])


def psis(log_likelihood):
    weights, shape = az.psislw(-log_likelihood)
    return logsumexp(weights + log_likelihood, axis=1), shape


@pytest.mark.parametrize(("chains", "length"), [(4, 500), (2, 101), (4, 10), (3, 37)])
def test_rhat_and_ess_are_those_of_arviz(chains, length):
    random = np.random.default_rng(length)
    draws = [lfilter([1], [1, -memory], random.normal(size=(chains, length))) for memory in (0, 0.9, -0.6)]
    draws += [draws[0] + np.arange(chains)[:, None], draws[0] * (1 + np.arange(chains)[:, None])]
    draws.append(draws[1].round())
    found = mixing(np.array(draws))
    assert found.rhat == pytest.approx([az.rhat(each) for each in draws], rel=1e-9)
    assert found.ess == pytest.approx([az.ess(each) for each in draws], rel=1e-9)


@pytest.mark.parametrize("draws", [100, 1000])
def test_leave_one_out_is_that_of_arviz(draws):
    logs = -(np.random.default_rng(draws).normal(size=(5, draws)) ** 2) * np.c_[[0.01, 0.1, 0.3, 0.5, 2]]
    for found, expected in zip(leave_one_out(logs), psis(logs), strict=True):
        assert found == pytest.approx(expected, rel=1e-7)


def test_arviz_opens_the_posterior_with_labelled_dimensions(saved):
    result, file = saved
    assert file.posterior.survival.dims == ("chain", "draw", "survival_row")
    assert tuple(file.posterior.survival_row.to_numpy()) == PLACES
    assert file.sample_stats.diverging.dtype == bool
    found, draws = row(result, "survival", "A to B"), file.posterior.survival.sel(survival_row="A to B")
    assert [found["lower"], found["estimate"], found["upper"]] == pytest.approx(
        np.quantile(draws, [0.025, 0.5, 0.975]), rel=1e-5
    )
    assert found["ess_bulk"] == pytest.approx(az.ess(draws.to_numpy()), abs=1.5)


def test_cumulative_survival_is_the_product_draw_by_draw(saved):
    posterior = saved[1].posterior
    for label, reaches in (("R to C", slice(0, 3)), ("A to C", slice(1, 3))):
        found = posterior.cumulative_survival.sel(cumulative_survival_row=label).to_numpy().ravel()
        assert found == pytest.approx(chances(posterior)[0][reaches].prod(axis=0), rel=1e-5)


def test_the_loo_score_follows_from_the_saved_draws(saved):
    result, file = saved
    survival, detection = chances(file.posterior)
    logs = []
    for animal in STUDY.animals:
        way = slice(int(animal.release_site == "A"), None)
        chance = sum_over_hidden_states(animal.history[way], survival[way], detection[way])
        logs += [np.log(chance)] * animal.freq
    densities = psis(np.array(logs))[0]
    within = np.log(np.exp(logs).mean(axis=1))
    assert [result["loo"][name] for name in ("elpd", "se", "p_loo")] == pytest.approx(
        [densities.sum(), np.sqrt(len(logs) * densities.var()), (within - densities).sum()], abs=0.01
    )


def test_predicted_counts_follow_from_the_saved_draws(saved):
    result, file = saved
    survival, detection = chances(file.posterior)
    random = np.random.default_rng(1)
    counts = {each["line"]: each for each in result["counts"]}
    assert [counts["B"][name] for name in ("released", "listened_for", "heard")] == [60, 49, 25]
    from_the_top = random.binomial(41, survival[0] * survival[1] * detection[1], (20, 1000))
    heard = from_the_top + random.binomial(8, survival[1] * detection[1], (20, 1000))
    assert [counts["B"][name] for name in ("lower", "predicted", "upper")] == pytest.approx(
        np.quantile(heard, [0.025, 0.5, 0.975]), abs=1
    )
