"""A maximum-likelihood fit's scores, the ranking of a set of models, and the test of pooling."""

from collections.abc import Iterator

from apps.survival.engine import Drawings, RankedModel, Result
from apps.survival.results.document import Block, Row, Verdict, Words, number, table
from apps.survival.wording import is_averaged

POOLING = {True: ("Fair", "good"), False: ("Doubtful", "warning"), None: ("Not tested", "")}


def criterion(result: Result) -> str:
    return "QAICc" if result["fit"]["c_hat"] > 1 else "AICc"


def likelihood(result: Result, drawings: Drawings) -> Iterator[Block]:
    if result["method"] != "ml":
        return
    if is_averaged(result):
        yield Words(f"The best of {len(result['models'])} models is {result['models'][0]['name']}.")
    fit = result["fit"]
    scores = {
        "-2lnL": number(fit["neg2lnl"], ".2f"),
        "Parameters (K)": number(fit["parameters"], "d"),
        "AICc": number(fit["aicc"], ".2f"),
        "QAICc": number(fit["qaicc"], ".2f"),
        "BIC": number(fit["bic"], ".2f"),
        "Deviance": number(fit["deviance"], ".2f"),
        "Deviance df": number(fit["deviance_df"], "g"),
        "c-hat used": number(fit["c_hat"], ".3g"),
    }
    yield table("The best model" if is_averaged(result) else "The model", [scores])


def models(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (ranked := result.get("models")):
        return
    yield Words(
        "A weight is a model’s share of the evidence within this set. One within 2 of the best is about as "
        "good, unless it only adds a parameter to it. As in MARK, the deviance of a model with a measurement "
        "of the fish is its -2lnL.",
        "muted",
    )
    rows = (_ranked(each, result, each["deviance"]) for each in ranked)
    yield table(f"Models, best first by {criterion(result)}", rows)
    yield table(
        "Summed weights by term",
        (
            {
                "Term": row["term"],
                "Weight": number(row["weight"], ".3f"),
                "On": row["on"],
                "Models with it": row["models"],
            }
            for row in result["term_weights"]
        ),
        notes=["The weight of all the models that have a term. Compare terms that are in about as many."],
    )


def pooling(result: Result, drawings: Drawings) -> Iterator[Block]:
    if not (test := result.get("pooling")):
        return
    yield Verdict(*POOLING[test["fair"]], test["meaning"])
    yield table(
        f"The test of pooling from {test['line']}", (_ranked(each, result) for each in test["models"])
    )


def _ranked(model: RankedModel, result: Result, deviance: float | None = None) -> Row:
    name = criterion(result)
    return {
        "Model": model["name"],
        "Weight": number(model["weight"], ".3f"),
        f"Δ{name}": number(model["delta"], ".2f"),
        name: number(model["qaicc"] if name == "QAICc" else model["aicc"], ".2f"),
        "K": model["parameters"],
        "-2lnL": number(model["neg2lnl"], ".2f"),
        "Deviance": number(deviance, ".2f"),
        "Note": _note(model),
    }


def _note(model: RankedModel) -> str:
    if not model["converged"]:
        return "not converged"
    if model["same_as"]:
        return f"the same as {model['same_as']}"
    return "too many parameters" if model["weight"] is None else ""
