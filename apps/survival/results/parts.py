"""The parts of a fit's page. Only the one in the address is built."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.core.paginator import Page, Paginator
from django.http import QueryDict
from django.utils.html import format_html_join

from apps.survival.figures import figure_names
from apps.survival.figures.reaches import compared_category
from apps.survival.models import Fit
from apps.survival.results import ml_parts as ml
from apps.survival.results.comparing import compare_fits
from apps.survival.results.inclusion import HOW_TO_READ, inclusion_table
from apps.survival.results.labels import fish_with
from apps.survival.results.overlay import partners
from apps.survival.results.tables import QUANTITIES, Row, describe, group_of, has_states, shown
from smoltweb.common.text import listed

ROWS_PER_PAGE, OPEN_UP_TO_ROWS, MOST_OFFERED = 50, 12, 50
OUTSIDE_BY_CHANCE = 0.05
QUANTITIES_OF = {
    "survival": ("survival", "survival_times_detection"),
    "cumulative": ("cumulative_survival",),
    "routes": ("route", "route_survival"),
    "detection": ("detection",),
    "rates": ("survival_per_km", "survival_per_day"),
}

Context = dict[str, Any]


@dataclass(frozen=True)
class EstimateTable:
    name: str
    title: str
    page: Page
    is_open: bool

    @cached_property
    def rows(self) -> list[Row]:
        return list(map(shown, self.page))


def parts_of(fit: Fit) -> dict[str, str]:
    """The names and labels of those in which this fit has something to show."""
    result, figures = fit.result, set(figure_names(fit.result, fit.drawings))
    quantities = {row["quantity"] for row in result["estimates"]}
    labels = {
        "survival": "By reach" if result.get("migration") else "Survival",
        "cumulative": "cumulative_survival" in quantities and "Cumulative",
        "river": "network" in figures and "On the river",
        "routes": "route" in quantities and ("Moves" if has_states(result) else "Routes"),
        "detection": "Detection",
        "rates": (result.get("migration") or result.get("rates") or "survival_per_km" in quantities)
        and "Rates",
        "effects": (result["coefficients"] or result.get("inclusion")) and "Effects",
        "models": fit.is_ml and "Likelihood and models",
        "questions": not fit.is_ml and "Questions",
        "checks": "Checks",
        "data": "Model and data",
    }
    return {name: label for name, label in labels.items() if label}


def part_context(fit: Fit, part: str, query: QueryDict) -> Context:
    result = fit.result
    context = {
        "figures": figure_names(result, fit.drawings),
        "has_states": has_states(result),
        "is_set": len(result.get("models") or ()) > 1,
        "tables": _tables(result["estimates"], QUANTITIES_OF.get(part, ()), query),
    }
    match part:
        case "survival":
            context["compared"] = compared_category(result)
            context["fish_with"] = listed(fish_with(result["spec"].get("at") or {}))
        case "rates" if fit.is_ml:
            rates = _tables(result.get("rates") or [], tuple(QUANTITIES), query, prefix="resampled_")
            context |= ml.rates_context(fit) | {"rates": rates}
        case "effects":
            context["odds_ratios"] = list(map(shown, result["odds_ratios"]))
            context |= ml.effects_context(fit) if fit.is_ml else _effects(result)
        case "models":
            context |= ml.models_context(fit)
        case "questions":
            context["estimate_options"] = _options(result)
        case "checks":
            context["partners"] = partners(fit)[:MOST_OFFERED]
            context |= ml.checks_context(fit) if fit.is_ml else _checks(fit)
    return context


def spec_text(fit: Fit) -> str:
    return json.dumps(fit.result["spec"] if fit.result else fit.spec, indent=2, ensure_ascii=False)


def _tables(
    rows: list[Row], quantities: tuple[str, ...], query: QueryDict, prefix: str = ""
) -> dict[str, EstimateTable]:
    found = {}
    for quantity in quantities:
        if own := [row for row in rows if row["quantity"] == quantity]:
            is_asked = query.get("table") == prefix + quantity
            page = Paginator(own, ROWS_PER_PAGE).get_page(query.get("page") if is_asked else 1)
            is_open = is_asked or len(own) <= OPEN_UP_TO_ROWS
            found[quantity] = EstimateTable(prefix + quantity, QUANTITIES[quantity], page, is_open)
    return found


def _options(result: Row) -> str:
    """Written once for both menus: a template is slow over thousands of estimates."""
    groups: dict[str, list[tuple[int, str]]] = {}
    for row in result["estimates"]:
        if row["estimate"] is not None:
            groups.setdefault(QUANTITIES[row["quantity"]], []).append((row["id"], describe(row)))
    options = {
        title: format_html_join("", '<option value="{}">{}</option>', own) for title, own in groups.items()
    }
    return format_html_join("", '<optgroup label="{}">{}</optgroup>', options.items())


def _effects(result: Row) -> Context:
    return {
        "coefficients": list(map(shown, result["coefficients"])),
        "inclusion": inclusion_table(result),
        "inclusion_meaning": HOW_TO_READ,
    }


def _checks(fit: Fit) -> Context:
    counts = [row | {"group": group_of(row)} for row in fit.result["counts"] if row["listened_for"]]
    outside = [row for row in counts if not row["lower"] <= row["heard"] <= row["upper"]]
    return {
        "counts": counts,
        "outside": outside,
        "counts_agree": len(outside) <= max(1, 2 * OUTSIDE_BY_CHANCE * len(counts)),
        "comparison": [row | {"behind": -row["difference"]} for row in compare_fits(fit)],
    }
