"""Did the fit converge, and does it agree with the data?"""

from collections.abc import Iterator

from apps.survival.engine import (
    Check,
    ContingencyTable,
    Count,
    Drawings,
    GoodnessComponent,
    GoodnessTest,
    Result,
)
from apps.survival.results.document import Block, Row, Verdict, Words, number, table
from apps.survival.results.sections.blocks import plot
from apps.survival.wording import TESTS, group_of, is_averaged, label_of
from smoltweb.common.text import capital

OUTSIDE_BY_CHANCE = 0.05
NAMES = {
    "convergence": "the test of convergence",
    "release_tests": "RELEASE's tests",
    "histories": "a predictive check of whole histories",
    "groups": "a comparison of groups of fish",
    "silent_lines": "a search for lines that heard nobody",
    "known_fish": "a comparison with the fish known to have passed",
}


def check_name(check: Check) -> str:
    return NAMES.get(check["name"]) or f"a check of {label_of(check['name'])}"


def failures(result: Result) -> list[str]:
    """What each failed check found, and what to try. These stand beside the answer."""
    if "checks" in result:
        return [each["message"] for each in result["checks"] if not each["passed"]]
    # Releases 0.1.0 and 0.2.0 checked only convergence, and a failure was their first warning.
    return [] if result["diagnostics"]["converged"] else result["warnings"][:1]


def other_warnings(result: Result) -> list[str]:
    failed = failures(result)
    return [text for text in result["warnings"] if text not in failed]


def verdicts(result: Result, drawings: Drawings) -> Iterator[Block]:
    for check in result.get("checks", ()):
        if check["passed"]:
            yield Verdict("Passed", "good", check["message"])
        else:
            yield Verdict(
                "Failed", "error", f"{capital(check_name(check))}: the answer says why, and what to try."
            )


def convergence_in_words(result: Result) -> str:
    found = result["diagnostics"]
    if result["method"] == "ml":
        search = "The search for the best model" if is_averaged(result) else "The search"
        verdict = "reached" if found["converged"] else "did not reach"
        return (
            f"{search} {verdict} a maximum of the likelihood; {found['starts_agreeing']} of "
            f"{found['starts']} starting points led to the best point found."
        )
    numbers = {
        "largest R-hat {:.4f}": found["max_rhat"],
        "smallest bulk effective sample size {:,.0f}": found["min_ess_bulk"],
        "divergent draws {:,}": found["divergences"],
    }
    known = "; ".join(words.format(value) for words, value in numbers.items() if value is not None)
    return f"The sampler {'converged' if found['converged'] else 'did not converge'} ({known})."


def convergence(result: Result, drawings: Drawings) -> Iterator[Block]:
    found = result["diagnostics"]
    if found["converged"]:
        yield Verdict("Passed", "good", convergence_in_words(result))
    else:
        yield Verdict("Failed", "error", f"{convergence_in_words(result)} Its numbers may be wrong.")
    if result["method"] == "bayes":
        yield Words(
            f"There are {found['chains']} chains of {found['draws']:,} draws. To converge, every reported "
            "quantity needs an R-hat of at most 1.01, which says that the chains agree, and a bulk effective "
            "sample size of at least 400, which is how many independent draws they are worth. At most 0.1% "
            "of the draws may diverge, which is where the sampler loses its way.",
            "muted",
        )
    yield from plot("traces", result, drawings, is_detail=found["converged"])


def predicted_counts(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (counts := [row for row in result.get("counts", ()) if row["listened_for"]]):
        return
    outside = [row for row in counts if not row["lower"] <= row["heard"] <= row["upper"]]
    tally = (
        f"{len(outside):,} of {len(counts):,} counts {'lies' if len(outside) == 1 else 'lie'} outside the "
        "95% prediction, where up to one in twenty would by chance."
    )
    if len(outside) <= max(1, 2 * OUTSIDE_BY_CHANCE * len(counts)):
        yield Verdict("Passed", "good", f"The model predicts how many fish each line heard: {tally}")
    else:
        misses = "The model misses how many fish some lines heard, so it may need terms for river or year"
        yield Verdict("Look", "warning", f"{misses}: {tally}")
    yield from plot("predicted_counts", result, drawings)
    yield table("The counts outside the prediction", map(_count, outside))


def _count(row: Count) -> Row:
    return {
        "Line": row["line"],
        "For": group_of(row),
        "Listened for": row["listened_for"],
        "Heard": row["heard"],
        "Predicted": number(row["predicted"], ",.0f"),
        "95% prediction": number(f"{row['lower']:,.0f} to {row['upper']:,.0f}"),
    }


def goodness_of_fit(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (goodness := result.get("goodness_of_fit")):
        return
    tested = f"The model tested is {goodness['model']}. " if is_averaged(result) else ""
    yield Words(tested + goodness["meaning"])
    for test in goodness["tests"]:
        title = (TESTS | {"residuals": "Test of residuals"})[test["name"]]
        outcome = _outcome(test)
        yield Verdict(title, "", f"{outcome}. {test['meaning']}" if outcome else test["meaning"])
        lines = (_contingency(each) for part in test["components"] for each in part.get("tables", ()))
        yield table(
            f"{title}: components", map(_component, test["components"]), is_detail=True, in_terminal=False
        )
        yield table(f"{title}: line by line", lines, is_detail=True, in_terminal=False)


def _outcome(test: GoodnessTest) -> str:
    parts = []
    if test["c_hat"] is not None:
        parts.append(f"c-hat {test['c_hat']:.2f}" + (f" (SE {test['se']:.2f})" if test["se"] else ""))
    if test["name"] == "release" and test["df"]:
        parts.append(f"chi-square {test['statistic']:.2f} on {test['df']:g} df")
    if (chance := test["p_value"]) is not None:
        parts.append("p < 0.001" if 0 < chance < 0.001 else f"p = {chance:.3f}")
    return ", ".join(parts)


def _component(part: GoodnessComponent) -> Row:
    if "runs" in part:  # a level of overdispersion that median c-hat simulated
        return {"c": number(part["c"], ".3f"), "Runs": part["runs"], "Above": part["above"]}
    return {
        "Name": part["name"],
        "Chi-square": number(part["statistic"], ".3f"),
        "df": part["df"],
        "p": number(part["p_value"], ".3f"),
        "Meaning": part["meaning"],
    }


def _contingency(row: ContingencyTable) -> Row:
    return {
        "Name": row["name"],
        "Line": row["line"],
        "For": group_of(row),
        "Chi-square": number(row["statistic"], ".3f"),
        "df": row["df"],
        "p": number(row["p_value"], ".3f"),
        "Sparse": "yes" if row["sparse"] else "no",
    }
