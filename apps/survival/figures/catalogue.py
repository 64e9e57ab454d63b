"""Every figure of a fit: its words, which fits have it, and what draws it from the stored result.

The API serves all that are listed here. One line in results/sections/ puts one on the page and in the report.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from apps.survival.engine import Drawings, Result
from apps.survival.figures import checks, curves, distance, effects, network, observed, passages, reaches
from apps.survival.figures.estimates import estimates_figure
from apps.survival.figures.tag_life import tag_life
from apps.survival.wording import estimates_of, has_states, is_averaged, is_timed
from smoltweb.drawing.canvas import Figure

Wording = str | Callable[[Result], str]


@dataclass(frozen=True)
class FitFigure:
    title: Wording
    draw: Callable[[Result, Drawings], Figure]
    applies: Callable[[Result, Drawings], object]  # true if the fit has something to show in it
    caption: Wording = ""
    hint: str = ""  # on using it with a pointer, so for the page alone


def _of_estimates(quantity: str, title: Wording, caption: Wording = "") -> FitFigure:
    draw = partial(estimates_figure, quantity)
    return FitFigure(title, draw, lambda result, _: estimates_of(result, quantity), caption)


def _marks_caption(result: Result) -> str:
    if result["method"] == "bayes":
        return "The open dot is the median, the thick line holds 50% of the posterior, and the thin line 95%."
    averaged = " is averaged over the models, and" if is_averaged(result) else ""
    return f"Each estimate{averaged} has its 95% interval. A triangle lies at a boundary, 0 or 1."


def _route_caption(result: Result) -> str:
    if has_states(result):
        return "The chance that an animal in one state is in each state on the next occasion, if it survives."
    return "The share of the fish at a fork that take each branch."


def _network_caption(result: Result) -> str:
    beside = "Beside each reach is its survival, with its 95% interval."
    if estimates_of(result, "route"):
        beside = (
            "Beside each reach is its survival and, below a fork, the share of fish that take that route, "
            "with 95% intervals. “Shared” marks reaches of one fork that have one survival between them."
        )
    return (
        f"The river flows down the page, and is not to scale. {beside} Where the model tells years or kinds "
        "of fish apart, it gives the range of their estimates."
    )


def _reach_type_caption(result: Result) -> str:
    marks = "Each curve is a posterior, and its dot the median."
    if result["method"] == "ml":
        marks = "Each estimate has its 95% interval."
    return (
        f"Per km, so that long and short reaches can be compared. {marks} A reach has one for each year or "
        "kind of fish that the model tells apart."
    )


def _distance_caption(result: Result) -> str:
    caption = (
        "Survival per km stands at the middle of each reach, so that long and short reaches can be compared. "
        "A diamond is a fixed value. Each line follows the fish of one release site downstream."
    )
    if estimates_of(result, "route_survival"):
        caption += (
            " At a fork it parts into a line for each route. Below the place where they meet, it is over all "
            "routes."
        )
    return caption


def _corrections_caption(result: Result) -> str:
    count = len(passages.pairs_of(result))
    some = f" These are the {passages.MOST_PAIRS} of {count:,} that moved most."
    return f"Each estimate has its 95% interval.{some if count > passages.MOST_PAIRS else ''}"


def _arrivals_caption(result: Result) -> str:
    caption = (
        "Bars are the fish first heard at a line, and should follow the solid curve. The dotted curve is all "
        "that the model has passing, heard or not. Shading marks when receivers were out, or have no "
        "download."
    )
    if len(result["timing"]["lines"]) > passages.MOST_PANELS:
        caption += f" At most {passages.MOST_PANELS} lines and cohorts are drawn: those that lost most fish."
    return caption


OF_ESTIMATES = {
    "survival": _of_estimates("survival", "Survival", _marks_caption),
    "detection": _of_estimates(
        "detection", "Detection", "The chance that a line hears a fish that passes it alive."
    ),
    "cumulative_survival": _of_estimates("cumulative_survival", "Cumulative survival"),
    "cohort_survival": _of_estimates("cohort_survival", "Survival of the fish released"),
    "route": _of_estimates(
        "route", lambda result: "Moves between states" if has_states(result) else "Routes", _route_caption
    ),
    "route_survival": _of_estimates(
        "route_survival",
        "Survival by route",
        "From the fork to the line where the routes meet again, or else to the branch’s last line. "
        "“All routes” weights each by its share.",
    ),
}
FIGURES = {
    **OF_ESTIMATES,
    "network": FitFigure(
        "The river",
        network.network,
        applies=lambda result, _: result.get("migration"),  # ready-made histories have none, and no river
        caption=_network_caption,
        hint="Choose one to see it alone. Point at a reach’s numbers for each estimate and any reason.",
    ),
    "survival_by_reach_type": FitFigure(
        "Survival by reach type",
        reaches.survival_by_reach_type,
        applies=reaches.typed_reaches,
        caption=_reach_type_caption,
    ),
    "survival_by_group": FitFigure(
        lambda result: f"Survival by {reaches.compared_category(result)}",
        reaches.survival_by_group,
        applies=lambda result, _: reaches.compared_category(result),
        caption="Reaches run downstream, a branch at a time, and any with a dam is shaded. Each estimate has "
        "its 95% interval.",
        hint="Where the model also tells years or other kinds of fish apart, point at one to see which.",
    ),
    "survival_by_distance": FitFigure(
        "Survival against distance",
        distance.survival_by_distance,
        applies=lambda result, drawings: result["method"] == "ml" and distance.courses(result, drawings),
        caption=_distance_caption,
    ),
    "covariate_curves": FitFigure(
        "Curves against covariates",
        curves.covariate_curves,
        applies=lambda _, drawings: drawings.get("curves"),
        caption="Each curve runs over the range of the fitted fish, with other covariates held still. Of "
        "places that share a curve, the first stands for all. A band is its 95% interval.",
    ),
    "released_and_heard": FitFigure(
        "Fish released and heard", observed.released_and_heard, applies=lambda result, _: "counts" in result
    ),
    "heard_by_length": FitFigure(
        "The share heard, by length",
        observed.heard_by_length,
        applies=lambda _, drawings: drawings.get("heard_by_length"),
        caption="Larger dots stand for more fish. A share heard mixes survival with detection.",
    ),
    "length_effects": FitFigure(
        "The effect of each covariate",
        effects.length_effects,
        applies=lambda _, drawings: drawings.get("log_odds_ratios"),
        caption="The change in the logit for one unit of the covariate.",
    ),
    "corrections": FitFigure(
        "Plain and corrected",
        passages.corrections,
        applies=lambda result, _: passages.pairs_of(result),
        caption=_corrections_caption,
    ),
    "arrivals": FitFigure(
        "Arrivals against the fitted curve",
        passages.arrivals,
        applies=lambda result, drawings: is_timed(result) and drawings.get("arrivals"),
        caption=_arrivals_caption,
        hint="The figure’s CSV has every line and cohort.",
    ),
    "tag_life": FitFigure(
        "Arrivals against the tag-life curve",
        tag_life,
        applies=lambda _, drawings: drawings.get("tag_life"),
        caption="The falling curve is the share of tags still working, with its 95% band and the test’s "
        "steps. Each rising curve is the share of the fish heard at a line that had arrived by that age of "
        "their tags. If it still rises while tags fail, some fish passed with dead tags.",
    ),
    "predicted_counts": FitFigure(
        "Predicted against observed counts",
        checks.predicted_counts,
        applies=lambda result, _: "counts" in result,
        caption="Fish heard at each line, against the model’s 95% prediction.",
    ),
    "traces": FitFigure(
        "Traces",
        checks.traces,
        applies=lambda _, drawings: drawings.get("traces"),
        caption="The chains of the quantities that mixed worst. They should overlap, with no drift.",
    ),
}


def figure_names(result: Result, drawings: Drawings) -> list[str]:
    """Those for which this fit has something to show."""
    return [name for name, figure in FIGURES.items() if figure.applies(result, drawings)]
