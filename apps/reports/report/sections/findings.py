"""What a fit says besides its estimates: effects, questions, inclusion, model sets and the bootstrap."""

from collections.abc import Iterator

from apps.reports.report.document import Block, Heading, Items, Listing, Words
from apps.reports.report.drawing import drawing
from apps.reports.report.sections.estimates import estimates_listing, figures_of
from apps.survival.models import Fit
from apps.survival.results import ml_tables as ml
from apps.survival.results.inclusion import HOW_TO_READ, inclusion_table
from apps.survival.results.ml_tables import table
from apps.survival.results.questions.figures import figure_of, has_figure
from apps.survival.results.questions.tables import table_of
from apps.survival.results.tables import QUANTITIES, Row, shown
from smoltweb.common.text import capital

NUMBERS = {"median": ("Estimate", "s"), "interval": ("95% interval", "s")}
SIGN = {"p_other_sign": ("Chance of the other sign", ".3f"), "note": ("Status", "")}
MOST_PLACES = 3


def findings(fit: Fit) -> Iterator[Block]:
    result = fit.result
    yield from _effects(fit)
    if result.get("inclusion"):
        yield from (Heading("Inclusion probabilities"), Words(HOW_TO_READ))
        yield Listing("The chance that each term belongs in the model", inclusion_table(result))
    for answer in result.get("questions") or ():
        yield from _answer(answer, fit.study.simulated)
    if result["method"] == "ml":
        yield from (*_models(result), *_bootstrap(result))


def _effects(fit: Fit) -> Iterator[Block]:
    result = fit.result
    if not result["coefficients"]:
        return
    yield Heading("Effects")
    if len(result.get("models") or ()) > 1:
        yield Words(
            f"Odds ratios and coefficients are those of the best model, {result['models'][0]['name']}. "
            "A curve is from the best model that has its covariate."
        )
    yield from figures_of(fit, "covariate_curves")
    columns = {"on": ("Odds of", ""), "where": ("Where", ""), "group": ("For", ""), "pair": ("Between", "")}
    ratios = [shown(row) | _compared(row) for row in result.get("odds_ratios") or ()]
    yield Listing("Odds ratios", table(ratios, columns | NUMBERS | SIGN))
    rows = [
        shown(row) | {"term": "SD of " * (row.get("kind") == "sd") + row["term"]}
        for row in result["coefficients"]
    ]
    columns = {"on": ("On", ""), "term": ("Term", ""), "group": ("For", "")}
    caption = "Coefficients, on the logit scale and in the covariates’ own units"
    yield Listing(caption, table(rows, columns | NUMBERS | SIGN), is_detail=True)


def _compared(ratio: Row) -> Row:
    places = ratio["places"]
    more = f" and {len(places) - MOST_PLACES} more" * (len(places) > MOST_PLACES)
    return {
        "where": "; ".join(places[:MOST_PLACES]) + more,
        "pair": f"{ratio['variable']} {ratio['high']:.5g} against {ratio['low']:.5g}",
    }


def _answer(answer: Row, simulated: bool) -> Iterator[Block]:
    title = capital(answer["title"])
    yield from (Heading(title), Words(answer["sentence"]))
    if has_figure(answer):
        yield drawing(answer["question"]["ask"], f"{title}.", figure_of(answer), simulated)
    columns = {"place": ("Survival", ""), "label": ("Of", ""), **NUMBERS, "chance": ("Chance above 0", "s")}
    yield Listing(title, table(table_of(answer), columns | {"note": ("Status", "")}))
    if answer["notes"]:
        yield Items(answer["notes"], "muted")


def _models(result: Row) -> Iterator[Block]:
    models = result.get("models") or []
    yield Heading("Models" if len(models) > 1 else "The likelihood")
    numbers = ml.fit_numbers(result)
    caption = "The best model" if len(models) > 1 else "The model"
    yield Listing(caption, ml.Table([*numbers], [[*numbers.values()]], [True] * len(numbers)))
    yield Listing(f"The models, best first by {ml.criterion(result)}", ml.models_table(result, models))
    yield Listing("The summed weight of the models that have each term", ml.term_weights_table(result))
    if pooling := result.get("pooling"):
        yield Words(pooling["meaning"])
        caption = f"The test of pooling from {pooling['line']}"
        yield Listing(caption, ml.models_table(result, pooling["models"]))


def _bootstrap(result: Row) -> Iterator[Block]:
    if not (rates := result.get("rates")):
        return
    yield Heading("By the bootstrap")
    yield Items(ml.rate_notes(result), "muted")
    yield Listing("Differences between routes", ml.differences_table(result))
    for name, title in QUANTITIES.items():
        rows = [row for row in rates if row["quantity"] == name]
        yield estimates_listing(f"{title}, by the bootstrap", result, rows)
