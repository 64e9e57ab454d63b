"""Who listened when: each deployment, cut into periods of one state."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

from apps.tracks.rules.fieldwork import DeploymentRecord, OutageRecord
from apps.tracks.rules.movement.cohorts import Cohorts
from apps.tracks.rules.movement.table import Column, Table
from smoltweb.common.text import natural, some

LISTENED, OUTAGE, OWED, LOST = "listened", "outage", "download owed", "lost"
OPEN = datetime.max.replace(tzinfo=UTC)
COLUMNS = [
    *(Column(key, key.capitalize()) for key in ("line", "station", "receiver", "state")),
    Column("start", "Start", "time"),
    Column("end", "End", "time"),
    Column("days", "Days", "number"),
]


def receivers_table(cohorts: Cohorts) -> Table:
    outages = defaultdict(list)
    for outage in cohorts.fieldwork.outages:
        outages[outage.receiver].append(outage)
    lines, deployments = _chosen(cohorts)
    order: dict[str | None, int] = {line: index for index, line in enumerate(lines)}
    deployments.sort(key=lambda each: (order.get(each.line, len(order)), natural(each.station), each.start))
    rows = [
        {
            "line": each.line,
            "station": each.station,
            "receiver": each.receiver,
            "state": state,
            "start": start,
        }
        | ({"end": None, "days": None} if end == OPEN else {"end": end, "days": (end - start) / timedelta(1)})
        for each in deployments
        for state, start, end in _periods(each, outages[each.receiver])
    ]
    notes = [
        "A recovered receiver listened throughout once a download is in. One that is lost or still out "
        "listened up to its latest download. A period with no end is still running."
    ]
    if cohorts.choice.only:
        notes.append("Only the deployments below the chosen fish, during the life of their tags.")
    if rows and (bare := set(lines) - {each.line for each in deployments}):
        notes.append(f"No receiver was deployed at {some(bare)}.")
    empty = "The study has no deployments yet. Upload a sheet of deployments."
    if cohorts.fieldwork.deployments:
        empty = cohorts.why_no_fish() or "No receiver was out below these fish while their tags lived."
    return Table(COLUMNS, rows, notes, "" if rows else empty)


def _chosen(cohorts: Cohorts) -> tuple[list[str], list[DeploymentRecord]]:
    if not cohorts.choice.only:
        return list(cohorts.network.lines), list(cohorts.fieldwork.deployments)
    chosen = {fish.fish_id for fish in cohorts.fish}
    lives: dict[str | None, set[tuple[datetime, datetime]]] = defaultdict(set)
    for fish in cohorts.fieldwork.fish:
        if fish.fish_id in chosen:
            for line in cohorts.network.way_from(fish.release_site):
                lives[line].add((fish.release_time, fish.tag_end))
    return [line for line in cohorts.network.lines if line in lives], [
        each
        for each in cohorts.fieldwork.deployments
        if any(each.overlaps(*life) for life in lives.get(each.line, ()))
    ]


def _periods(
    deployment: DeploymentRecord, outages: list[OutageRecord]
) -> Iterator[tuple[str, datetime, datetime]]:
    start, end, heard_until = deployment.start, deployment.end or OPEN, deployment.listened_until

    def state(period: tuple[datetime, datetime]) -> str:
        if any(outage.start <= period[0] < outage.end for outage in outages):
            return OUTAGE
        if any(silence.start <= period[0] < silence.end for silence in deployment.silences):
            return OWED
        if heard_until and period[0] < heard_until:
            return LISTENED
        return LOST if deployment.lost else OWED

    changes = {
        start,
        end,
        heard_until or start,
        *(time for each in outages for time in (each.start, each.end)),
        *(time for each in deployment.silences for time in (each.start, each.end)),
    }
    for name, run in groupby(pairwise(sorted(time for time in changes if start <= time <= end)), key=state):
        periods = list(run)
        yield name, periods[0][0], periods[-1][1]
