"""Sections as a fit's page shows them, through templates/survival/section.html; and what only a page has."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, ClassVar

from django.core.paginator import Page, Paginator
from django.http import QueryDict
from django.urls import reverse
from django.utils.html import format_html_join

from apps.survival.engine import WITHOUT_DRAWS, Result
from apps.survival.models import Fit
from apps.survival.results.comparing import compare_fits, rank_fits
from apps.survival.results.document import Block, Plot, Section, Table
from apps.survival.results.overlay import partners
from apps.survival.wording import QUANTITIES, describe

ROWS_PER_PAGE, OPEN_UP_TO_ROWS, MOST_OFFERED = 50, 12, 50


@dataclass(frozen=True)
class PagedTable:
    kind: ClassVar[str] = "table"
    table: Table
    name: str  # its anchor, and in the address of its other pages
    page: Page  # of rows, each with the estimate that it links to
    is_open: bool

    @property
    def is_tiles(self) -> bool:
        """A single row of numbers."""
        return len(self.table.rows) == 1 and all(each.is_number for each in self.table.header)

    @property
    def tiles(self) -> list[tuple[object, object]]:
        return list(zip(self.table.header, self.table.rows[0], strict=True))


@dataclass(frozen=True)
class LinkedPlot:
    """The browser fetches its figure from the API."""

    kind: ClassVar[str] = "plot"
    plot: Plot
    name: str  # its anchor
    address: str


def paged(table: Table, name: str, query: QueryDict | None, is_open: bool) -> PagedTable:
    """With no query it has one page, as it must in a fragment, which has no address of its own."""
    rows = list(zip_longest(table.rows, table.estimates))
    pages = Paginator(rows, len(rows) if query is None else ROWS_PER_PAGE)
    if query and query.get("table") == name:
        return PagedTable(table, name, pages.get_page(query.get("page")), is_open=True)
    return PagedTable(table, name, pages.page(1), is_open)


def on_page(section: Section, fit: Fit, query: QueryDict | None) -> dict[str, Any]:
    return {"name": section.name, "title": section.title, "blocks": list(_blocks(section, fit, query))}


def _blocks(section: Section, fit: Fit, query: QueryDict | None) -> Iterator[Block | PagedTable | LinkedPlot]:
    blocks, tables = list(section.blocks()), 0
    has_plot = any(isinstance(block, Plot) for block in blocks)
    for block in blocks:
        if isinstance(block, Table):
            tables += 1
            is_main = not (has_plot or block.estimates)  # such as the ranking of models
            is_open = not block.is_detail and (is_main or len(block.rows) <= OPEN_UP_TO_ROWS)
            yield paged(block, f"{section.name}-{tables}", query, is_open)
        elif isinstance(block, Plot):
            name = block.name if block.question is None else section.name
            yield LinkedPlot(block, name, _address(block, fit))
        else:
            yield block


def _address(plot: Plot, fit: Fit) -> str:
    keys = [fit.study.slug, fit.pk]
    if plot.question is None:
        return reverse("api:fit-figure", args=[*keys, plot.name])
    if isinstance(plot.question, int):
        return reverse("api:fit-question-figure", args=[*keys, plot.question])
    return reverse("api:fit-answer-figure", args=keys, query=plot.question)


def forms_context(fit: Fit, part: str) -> dict[str, Any]:
    """For the forms and the other fits that a part's own template adds below its sections."""
    if part == "questions":
        return {"estimate_options": _options(fit.result)}
    if part == "checks":
        comparison = rank_fits(fit) if fit.is_ml else compare_fits(fit)
        return {"partners": partners(fit)[:MOST_OFFERED], "comparison": comparison}
    return {}


def _options(result: Result) -> str:
    """Written once for both menus: a template is slow over thousands of estimates."""
    groups: dict[str, list[tuple[int, str]]] = {}
    for row in result["estimates"]:
        if row["estimate"] is not None and row["quantity"] not in WITHOUT_DRAWS:
            groups.setdefault(QUANTITIES[row["quantity"]], []).append((row["id"], describe(row)))
    options = {
        title: format_html_join("", '<option value="{}">{}</option>', own) for title, own in groups.items()
    }
    return format_html_join("", '<optgroup label="{}">{}</optgroup>', options.items())
