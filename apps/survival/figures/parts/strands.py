"""Cumulative survival from one release site, as lines that part at each fork and end where routes meet."""

from collections import Counter
from dataclasses import dataclass, field

from apps.survival.figures.parts.points import Placed
from apps.survival.results.tables import Row
from smoltweb.drawing.river_drawing import Reach


@dataclass
class Strand:
    via: str  # the first line of its branch; empty for a stretch that starts at no fork
    line: list[tuple[float, float]]  # km and survival
    rows: Placed = field(default_factory=list)


def strands(
    site: str, reaches: list[Reach], km: dict[str, float], cumulative: list[Row], survival: list[Row]
) -> list[Strand]:
    """`reaches` are in downstream order, and the rows are those with numbers, for one kind of fish."""
    below, reached = [], {site}
    for reach in reaches:
        if reach.start in reached:
            below.append(reach)
            reached.add(reach.end)
    leaving, arriving = (Counter(reach.link[side] for reach in below) for side in (0, 1))
    row_to = {row["to"]: row for row in cumulative}
    alive = {site: 1.0} | {line: row["estimate"] for line, row in row_to.items()}
    found = [Strand("", [(km[site], 1)])]
    strand_at = {site: found[0]}
    for reach in below:
        if reach.start not in strand_at or reach.end not in km:
            continue
        strand = strand_at[reach.start]
        if leaving[reach.start] > 1:
            strand = Strand(reach.end, strand.line[-1:])
            found.append(strand)
        if arriving[reach.end] > 1:
            # The row for the meeting place mixes the routes, so each ends on a value of its own.
            own = [row["estimate"] for row in survival if (row["from"], row["to"]) == reach.link]
            if len(own) == 1 and reach.km and reach.start in alive:
                strand.line.append((km[reach.start] + reach.km, alive[reach.start] * own[0]))
            if reach.end in strand_at:
                continue
            strand = Strand("", [])
            found.append(strand)
        strand_at[reach.end] = strand
        if row := row_to.get(reach.end):
            strand.line.append((km[reach.end], row["estimate"]))
            strand.rows.append((km[reach.end], row))
    return [strand for strand in found if strand.rows or len(strand.line) > 1]
