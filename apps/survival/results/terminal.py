"""Sections and tables as the command prints them."""

import textwrap
from collections.abc import Iterator

from tabulate import tabulate

from apps.survival.engine import Result
from apps.survival.results.contents import parts_of
from apps.survival.results.document import Items, Section, Table, Verdict, Words
from apps.survival.results.headline import headline_of
from apps.survival.results.sections.checks import failures
from smoltweb.common.text import counted

WIDTH = 100


def readable(result: Result) -> str:
    sections = [Section("answer", "The answer", headline_of(result).blocks)]
    sections += [section for part in parts_of(result, {}).values() for section in part.sections]
    return "\n\n".join([*filter(None, map(_section, sections)), _summary(result)])


def table_text(table: Table, with_title: bool = True) -> str:
    grid = tabulate(
        [list(map(str, row)) for row in table.rows],
        [each.text for each in table.header],
        "plain",
        disable_numparse=True,
        colalign=["right" if each.is_number else "left" for each in table.header],
    )
    lines = [grid, *(textwrap.fill(note, WIDTH) for note in table.notes)]
    return "\n".join([table.title, *lines] if with_title else lines)


def _section(section: Section) -> str:
    """Empty if it has only figures."""
    body = "\n\n".join(_paragraphs(section))
    return f"{section.title}\n{'-' * len(section.title)}\n{body}" if body else ""


def _paragraphs(section: Section) -> Iterator[str]:
    for block in section.blocks():
        match block:
            case Words(tone="lead"):
                yield block.text  # on one line, to be copied
            case Words() if block.tone != "muted":
                yield textwrap.fill(block.text, WIDTH)
            case Verdict():
                yield textwrap.fill(f"{block.label}: {block.text}", WIDTH)
            case Items():
                yield "\n".join(
                    textwrap.fill(f"- {each}", WIDTH, subsequent_indent="  ") for each in block.items
                )
            case Table() if block.in_terminal:
                yield table_text(block, with_title=block.title != section.title)


def _summary(result: Result) -> str:
    at = ", ".join(
        f"{name} = {value:.4g}" if isinstance(value, float) else f"{name} = {value}"
        for name, value in result["spec"].get("at", {}).items()
    )
    verdict = "Converged" if result["diagnostics"]["converged"] else "NOT CONVERGED"
    if failed := failures(result):
        verdict += f". Failed {counted(len(failed), 'check')}: see the answer, at the top"
    return f"{result['fit']['fish']:,} fish{f', at {at}' if at else ''}. {verdict}."
