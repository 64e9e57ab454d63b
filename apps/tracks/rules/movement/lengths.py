"""Fork lengths at tagging: of the fish released (Figure 2 of Chaput et al. 2019), and of those heard."""

from collections import defaultdict
from typing import NamedTuple

from apps.tracks.rules.movement.cohorts import Cohorts
from apps.tracks.rules.movement.table import Column, Row, Table, spread, spread_columns
from apps.tracks.rules.records import FishHistory

FEWEST_YEARS = 3


class Trend(NamedTuple):
    mm_a_year: float
    p: float

    def __str__(self) -> str:
        p = "p < 0.001" if self.p < 0.001 else f"p = {self.p:.2g}"
        return f"{self.mm_a_year:+.2f} mm a year, {p}"


def lengths_table(cohorts: Cohorts) -> Table:
    rows = [_row(None, *group) for group in cohorts.groups] + [_row(*each) for each in cohorts.at_lines()]
    columns = [
        Column("heard_at", "Heard at"),
        *cohorts.columns,
        Column("n", "Measured", "count"),
        Column("unmeasured", "Not measured", "count"),
        *spread_columns("mm", "number"),
        Column("least_mm", "Least", "number"),
        Column("most_mm", "Most", "number"),
    ]
    notes = [
        "Fork length at tagging, in mm. The figure is of all the fish released.",
        *(
            f"Median length against year{f', {river}' if river else ''}: {trend}."
            for river, trend in trends(rows).items()
        ),
    ]
    unmeasured = "None of these fish has a fork length. Add fork_length_mm to the sheet of fish."
    return Table(
        columns, rows, notes, "" if any(row["n"] for row in rows) else cohorts.why_no_fish() or unmeasured
    )


def _row(line: str | None, group: Row, members: list[FishHistory]) -> Row:
    mm = [each for fish in members if isinstance(each := fish.covariates.get("fork_length_mm"), int | float)]
    return (
        {"heard_at": line, **group, "n": len(mm), "unmeasured": len(members) - len(mm), "values": mm}
        | spread(mm, "mm")
        | {"least_mm": min(mm, default=None), "most_mm": max(mm, default=None)}
    )


def trends(rows: list[Row]) -> dict[str, Trend]:
    """By river, the least-squares regression of each year's median on the year (Chaput et al. 2019).

    Its p is the two-sided t test of the slope. It needs one row a year.
    """
    medians = defaultdict(list)
    for row in rows:
        if (
            row["heard_at"] is None
            and row["n"]
            and row.get("year", "").isdecimal()
            and "release_group" not in row
        ):
            medians[row.get("river", "")].append((float(row["year"]), row["median_mm"]))
    return {river: _trend(each) for river, each in medians.items() if len(dict(each)) >= FEWEST_YEARS}


def _trend(points: list[tuple[float, float]]) -> Trend:
    from scipy.stats import linregress  # slow to import, and few pages need it

    years, medians = zip(*points, strict=True)
    if len(set(medians)) == 1:
        return Trend(0, 1)
    line = linregress(years, medians)
    return Trend(float(line.slope), float(line.pvalue))
