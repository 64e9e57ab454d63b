"""The effect of length and of other continuous covariates: Figure 5 of Chaput et al. (2019)."""

import math

from apps.survival.engine import Drawings, OddsRatioRow, Result
from apps.survival.figures.parts.numbers import INTERVAL, interval_of, with_groups
from apps.survival.figures.parts.violins import UNLIMITED, Violin, draw_violins
from apps.survival.wording import group_of, shown_as
from smoltweb.drawing.canvas import AMBER, BLUE, GREY, Figure, Panel, in_rows, text


def length_effects(result: Result, drawings: Drawings) -> Figure:
    """Each violin is an odds ratio's logarithm, over the difference between its two values."""
    groups: dict[tuple[str, str], list[tuple[OddsRatioRow, list[float] | None]]] = {}
    for index, row in enumerate(result["odds_ratios"]):
        groups.setdefault((row["variable"], row["on"]), []).append(
            (row, drawings["log_odds_ratios"].get(str(index)))
        )
    panels = []
    for (variable, component), members in groups.items():
        panel = Panel(
            title=f"{variable} on {component}",
            y={"zeroline": True, "zerolinecolor": GREY, "rangemode": "tozero", "automargin": True},
        )
        alike = len({tuple(row["places"]) for row, _ in members}) == 1
        named = len({group_of(row) for row, _ in members}) == len(members)
        if component == "route":  # a slope's sign means nothing without its route
            alike = named = False
        labels = [
            ", ".join(filter(None, [group_of(row), *([] if alike or named else row["places"])]))
            for row, _ in members
        ]
        panel.label_slots([label or "All fish" for label in labels], width=18)
        violins = []
        for x, (row, outline) in enumerate(members):
            if outline is None:
                panel.note("not estimable", x, text(row["reason"], 50), upright=True)
            else:
                violins.append(_violin(row, x, outline))
        draw_violins(
            panel, violins, width=min(0.7, 0.1 * len(members)), small=len(members) > 12, limits=UNLIMITED
        )
        panels.append(panel)
    figure = Figure(in_rows(panels, 2), "Change in logit, per unit", panel_height=260, shared_y=False)
    columns = ["Covariate", "Effect on", "Places", "Change in logit, per unit", *INTERVAL[1:], "Note"]
    return with_groups(
        figure,
        result["odds_ratios"],
        columns,
        (
            [row["variable"], row["on"], "; ".join(row["places"]), *_slopes(row), shown_as(row).note]
            for row in result["odds_ratios"]
        ),
    )


def _slopes(row: OddsRatioRow) -> list[float | None]:
    step = row["high"] - row["low"]
    return [float(f"{math.log(ratio) / step:.6g}") if ratio and step else None for ratio in interval_of(row)]


def _violin(row: OddsRatioRow, x: int, outline: list[float]) -> Violin:
    step, words = row["high"] - row["low"], shown_as(row)
    median, lower, upper = (math.log(each) / step for each in (row["estimate"], row["lower"], row["upper"]))
    hover = (
        f"<b>{text(', '.join(row['places']), 50)}</b><br>{median:.3g} per unit<br>"
        f"Odds ratio, {row['high']:g} against {row['low']:g}: {words.with_interval}"
    )
    colour, legend = (AMBER, "Borrowed") if row["status"] == "borrowed" else (BLUE, "Estimated")
    return Violin(
        x,
        sorted(float(f"{value / step:.4g}") for value in outline),
        median,
        lower,
        upper,
        colour,
        legend,
        hover,
    )
