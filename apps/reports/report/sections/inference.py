"""The paragraph of the methods that says how the model was fitted and checked."""

from collections.abc import Iterator
from typing import Any

from apps.reports.report.references import cite
from apps.survival.engine import Result
from apps.survival.models import Fit
from apps.survival.results.sections.checks import check_name, convergence_in_words
from apps.survival.results.sections.models import criterion
from smoltweb.common.text import counted, listed

TESTS = {
    "release": "tests 2 and 3 of program RELEASE",
    "fletcher": "Fletcher’s c-hat",
    "bootstrap": "a parametric bootstrap of the deviance",
    "median": "the median c-hat method",
    "residuals": "a test of residuals that allows for passage times",
}


def inference(fit: Fit) -> Iterator[str]:
    result = fit.result
    yield from _likelihood(result) if result["method"] == "ml" else _posterior(result, fit.spec)
    yield from _checks(result)
    if any(row.get("provisional") for row in result["estimates"]):
        yield "Some estimates are provisional, because fish could still arrive after a line’s last download."


def _checks(result: Result) -> Iterator[str]:
    """Convergence has its own sentence."""
    checks = [each for each in result.get("checks", ()) if each["name"] != "convergence"]
    if checks:
        yield f"The model was checked against the data by {listed(check_name(each) for each in checks)}."
        failed = [check_name(each) for each in checks if not each["passed"]]
        yield f"It failed {listed(failed)}." if failed else "No check failed."


def _posterior(result: Result, given: dict[str, Any]) -> Iterator[str]:
    found, spec = result["diagnostics"], result["spec"]
    if given.get("sentinel"):
        lines = listed(map(str, given["sentinel"]))
        yield f"The prior for detection at {lines} came from a sentinel or range test {cite('chaput')}."
    yield (
        f"The posterior was sampled with the No-U-Turn Sampler {cite('nuts')}, with the hidden states summed "
        f"out, in {counted(found['chains'], 'chain')} of {found['draws']:,} draws after tuning "
        f"(seed {spec['seed']})."
    )
    yield f"Convergence was judged by rank-normalised R-hat and effective sample size {cite('rhat')}."
    yield convergence_in_words(result)
    yield "Estimates are posterior medians with equal-tailed 95% credible intervals."
    if result.get("counts"):
        yield "The numbers of fish heard at each line were compared with the model’s predictions."
    if terms := result.get("inclusion"):
        yield (
            f"Inclusion probabilities of {counted(len(terms), 'term')} were found by reversible-jump "
            f"sampling {cite('green')}, under the priors logistic(0, 1) and {spec['inclusion']['narrow']}; "
            "the estimates are those of the model with every term."
        )
    if answers := result.get("questions"):
        titles = "; ".join(each["title"] for each in answers)
        yield f"These were worked out draw by draw {cite('stich')}: {titles}."


def _likelihood(result: Result) -> Iterator[str]:
    spec, models = result["spec"], result.get("models") or []
    if len(models) > 1:
        weight = f" (weight {models[0]['weight']:.2f})" if models[0]["weight"] is not None else ""
        yield (
            f"The {len(models)} models were fitted by maximum likelihood and ranked by {criterion(result)}, "
            f"and estimates were averaged by Akaike weights {cite('selection')}, with standard errors that "
            f"include the spread between models. The best was {models[0]['name']}{weight}."
        )
    else:
        which = f", {models[0]['name']}," if models else ""
        size = counted(result["fit"]["parameters"] or 0, "parameter")
        yield f"The model{which} was fitted by maximum likelihood, with {size} counted."
    yield convergence_in_words(result)
    if pooling := result.get("pooling"):
        verdict = {True: "supported it", False: "did not support it", None: "was undecided"}[pooling["fair"]]
        yield f"A test of pooling the groups from {pooling['line']} down {verdict}."
    yield _intervals(result)
    yield from _goodness(result)
    if result.get("rates"):
        source = result.get("bootstrap_model") or (models[0]["name"] if len(models) > 1 else "")
        under = f", under the model {source}" if source else ""
        what = "Survival, routes and rates" if "route_differences" in result else "Rates of survival"
        yield (
            f"{what} were also estimated from {spec['bootstrap']:,} bootstrap resamples of the fish"
            f"{under} (seed {spec['seed']}), with no c-hat."
        )


def _intervals(result: Result) -> str:
    if result["spec"].get("intervals") == "profile":
        return "Standard errors are by the delta method, and 95% intervals by profile likelihood."
    profiled = sum(row.get("interval") == "profile" for row in result["estimates"])
    but = f", but for {profiled:,} by profile likelihood" if profiled else ""
    return f"Standard errors are by the delta method, and 95% intervals were built on the logit scale{but}."


def _goodness(result: Result) -> Iterator[str]:
    """A test that was asked for, but that the data were too few for, was not used."""
    spec, c_hat = result["spec"], result["fit"]["c_hat"]
    tests = goodness["tests"] if (goodness := result.get("goodness_of_fit")) else []
    made = [each for each in tests if each["c_hat"] is not None]

    def described(name: str) -> str:
        if name in ("release", "fletcher"):
            return f"{TESTS[name]} {cite(name)}"
        if name == "residuals":
            return TESTS[name]
        return f"{TESTS[name]} ({spec['simulations']:,} simulations)"

    names = [each["name"] for each in made]
    if made:
        yield f"Fit was assessed by {listed(map(described, names))}."
    else:
        yield "c-hat was not estimated." if "checks" in result else "Goodness of fit was not tested."
    if c_hat > 1:
        test = "residuals" if "residuals" in names else spec["c_hat"]
        source = f"from {TESTS[test]}" if isinstance(spec["c_hat"], str) else "chosen by the analyst"
        yield f"Variances were multiplied by a c-hat of {c_hat:.2f}, {source}."
    if spread := result["fit"].get("batch_sd"):
        yield (
            "Release batches, each the fish of one site and day, differed by more than chance, so variances "
            f"were widened for a standard deviation between them of {spread:.2f} on the logit scale."
        )
    elif c_hat <= 1:
        yield "Variances were not inflated for overdispersion."
