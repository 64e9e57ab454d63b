"""A fit's estimates and checks: the sections that its page and the command show too."""

from collections import Counter
from collections.abc import Iterable, Iterator

from apps.reports.report.document import Block, Heading
from apps.reports.report.drawing import drawing
from apps.survival.engine import Result
from apps.survival.models import Fit
from apps.survival.results.contents import parts_of
from apps.survival.results.document import Items, Plot, Section, Words
from apps.survival.results.sections.checks import failures, other_warnings
from apps.survival.wording import is_averaged
from smoltweb.common.text import listed

STATUSES = {
    "estimated": "estimated from the histories",
    "borrowed": "borrowed (resting on other years, an informative prior or a stated assumption)",
    "boundary": "at a boundary (0 or 1)",
    "fixed": "fixed by the model",
    "not_estimable": "not estimable",
}


def estimates(fit: Fit) -> Iterator[Block]:
    count = Counter(row["status"] for row in fit.result["estimates"])
    statuses = listed(f"{count[name]:,} {words}" for name, words in STATUSES.items() if count[name])
    yield Words(f"{_how_to_read(fit.result)} Of the {count.total():,} quantities: {statuses}.")
    for name, part in parts_of(fit.result, fit.drawings).items():
        if name != "checks":
            yield from _on_paper(part.sections, fit)


def checks(fit: Fit) -> Iterator[Block]:
    yield from _on_paper(parts_of(fit.result, fit.drawings)["checks"].sections, fit)
    other = "other " if failures(fit.result) else ""
    yield from warnings(other_warnings(fit.result), f"The fit gave no {other}warning.")


def warnings(texts: list[str], otherwise: str) -> list[Block]:
    return [Heading("Warnings"), Items(texts) if texts else Words(otherwise)]


def _on_paper(sections: Iterable[Section], fit: Fit) -> Iterator[Block]:
    for section in sections:
        yield Heading(section.title)
        for block in section.blocks():
            if not isinstance(block, Plot):
                yield block
            elif not block.is_detail:
                caption = f"{block.title}. {block.caption}".strip()
                yield drawing(block.name, caption, block.draw(), fit.study.simulated)


def _how_to_read(result: Result) -> str:
    if result["method"] == "bayes":
        return (
            "Estimates are posterior medians with 95% intervals. Where a figure draws a posterior, its dot "
            "is the median, its thick line holds 50% and its thin line 95%."
        )
    averaged = ", averaged over the models of the set," if is_averaged(result) else ""
    return f"Estimates are by maximum likelihood{averaged} with 95% confidence intervals."
