"""Did the fit converge, does it agree with the data, and what did it warn of?"""

from collections.abc import Iterator

from apps.reports.report.document import Block, Heading, Items, Listing, Words
from apps.reports.report.sections.estimates import figures_of
from apps.survival.models import Fit
from apps.survival.results.ml_tables import goodness_tests, table
from apps.survival.results.tables import Row, group_of


def checks(fit: Fit) -> Iterator[Block]:
    result = fit.result
    yield Heading("Convergence")
    yield Words(convergence(result), "" if fit.converged else "error")
    if result["method"] == "bayes":
        yield Words(
            "To converge, every reported quantity needs an R-hat of at most 1.01 and a bulk effective sample "
            "size of at least 400, and at most 0.1% of the draws may diverge.",
            "muted",
        )
    if not fit.converged:
        yield from figures_of(fit, "traces")
    yield from _predicted(fit) if result.get("counts") else _goodness(result)
    yield from warnings(result["warnings"], "The fit gave no warning.")


def warnings(texts: list[str], otherwise: str) -> list[Block]:
    return [Heading("Warnings"), Items(texts) if texts else Words(otherwise)]


def convergence(result: Row) -> str:
    found = result["diagnostics"]
    if result["method"] == "ml":
        whose = " for the best model" * (len(result.get("models") or ()) > 1)
        verdict = "reached" if found["converged"] else "did not reach"
        return (
            f"The search{whose} {verdict} a maximum of the likelihood; {found['starts_agreeing']} of "
            f"{found['starts']} starting points led to the best point found."
        )
    numbers = {
        "largest R-hat {:.4f}": found["max_rhat"],
        "smallest bulk effective sample size {:,.0f}": found["min_ess_bulk"],
        "divergent draws {:,}": found["divergences"],
    }
    known = "; ".join(words.format(value) for words, value in numbers.items() if value is not None)
    return f"The sampler {'converged' if found['converged'] else 'did not converge'} ({known})."


def _predicted(fit: Fit) -> Iterator[Block]:
    counts = [row for row in fit.result["counts"] if row["listened_for"]]
    outside = [row for row in counts if not row["lower"] <= row["heard"] <= row["upper"]]
    yield Heading("Predicted against observed counts")
    yield Words(
        f"Counts of fish heard that lie outside the model’s 95% prediction: {len(outside):,} of "
        f"{len(counts):,}. Up to one in twenty would by chance."
    )
    yield from figures_of(fit, "predicted_counts")
    rows = [
        row | {"group": group_of(row), "interval": f"{row['lower']:,.0f} to {row['upper']:,.0f}"}
        for row in outside
    ]
    columns = {
        "line": ("Line", ""),
        "group": ("For", ""),
        "listened_for": ("Listened for", ",.0f"),
        "heard": ("Heard", ",.0f"),
        "predicted": ("Predicted", ",.0f"),
        "interval": ("95% prediction", "s"),
    }
    yield Listing("The counts outside the prediction", table(rows, columns))


def _goodness(result: Row) -> Iterator[Block]:
    if not (goodness := result.get("goodness_of_fit")):
        return
    yield Heading("Goodness of fit")
    tested = f"The model tested is {goodness['model']}. " * (len(result.get("models") or ()) > 1)
    yield Words(tested + goodness["meaning"])
    tests = goodness_tests(result)
    columns = {"title": ("Test", ""), "numbers": ("Result", ""), "meaning": ("Meaning", "")}
    yield Listing("Tests of fit", table(tests, columns))
    for test in tests:
        yield Listing(f"{test['title']}: components", test["components"], is_detail=True)
