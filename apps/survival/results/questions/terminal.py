"""A result's answers as the command prints them."""

import textwrap

from tabulate import tabulate

from apps.survival.results.questions.tables import table_of
from apps.survival.results.tables import Row

WIDTH = 100
COLUMNS = {
    "place": "",
    "label": "",
    "median": "median",
    "interval": "95% interval",
    "chance": "P(> 0)",
    "note": "",
}


def question_lines(result: Row) -> list[str]:
    """With an empty line between answers. None for a fit that was asked nothing."""
    lines: list[str] = []
    for answer in result.get("questions") or ():
        cells = [[row[key] for key in COLUMNS] for row in table_of(answer)]
        lines += [""] * bool(lines) + [answer["title"], *textwrap.wrap(answer["sentence"], WIDTH)]
        lines += tabulate(cells, list(COLUMNS.values()), "plain", disable_numparse=True).splitlines()
        for note in answer["notes"]:
            lines += textwrap.wrap(note, WIDTH, initial_indent="- ", subsequent_indent="  ")
    return lines
