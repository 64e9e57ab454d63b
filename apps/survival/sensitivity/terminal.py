"""A set as the command prints it."""

from tabulate import tabulate

from apps.survival.models import FitSet
from apps.survival.results.tables import Row
from apps.survival.sensitivity.making import LABELS
from apps.survival.sensitivity.side_by_side import side_by_side, tables

COUNTS = ("rejected_visits", "held_visits", "eaten_fish", "excluded_fish")


def readable(fit_set: FitSet) -> str:
    sections = []
    for table in tables(fit_set, side_by_side(fit_set)):
        rows = [[f"{row['place']}  {row['group']}", *map(_cell, row["cells"])] for row in table["rows"]]
        sections.append(tabulate(rows, [table["title"], *table["labels"]], "plain", disable_numparse=True))
    counts = [[LABELS[each.way], each.fit_id, *map(each.screening.get, COUNTS)] for each in fit_set.ways]
    sections.append(tabulate(counts, ["", "fit", *(name.replace("_", " ") for name in COUNTS)], "plain"))
    return "\n\n".join(sections)


def _cell(cell: Row | None) -> str:
    if not (cell and cell["median"]):
        return "not estimable" if cell else ""
    return " ".join(
        filter(None, [cell["median"], cell["interval"] and f"({cell['interval']})", cell["note"]])
    )
