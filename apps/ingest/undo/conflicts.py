"""The study's rules, checked on the records that an undo would leave."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from django.db.models import UniqueConstraint

from apps.ingest.models.undos import InTheWay
from apps.ingest.records.constraints import faults
from apps.ingest.undo.planning import Plan
from apps.ingest.undo.timelines import Key, as_record
from apps.studies.models import Deployment, Fish, Reach, ReleaseGroup
from apps.studies.rules import find_loop, overlaps
from smoltweb.common.errors import Refusal

MOST_CONFLICTS_LISTED = 10

Conflict = tuple[str, list[Key]]  # what would be wrong, and with which records


def refuse_conflicts(plan: Plan) -> None:
    changed = {*plan.reverted, *plan.restored}
    found = [
        (f"Without it, {' and '.join(map(plan.label, keys))} {wrong}", *_remedy(plan, keys))
        for wrong, keys in [*_own_faults(plan, changed), *_repeats(plan), *_shared_times(plan), *_loops(plan)]
        if changed.intersection(keys)
    ]
    if not found:
        return
    listed = found[:MOST_CONFLICTS_LISTED]
    lines = ["This upload cannot be undone yet.", *(f"{wrong} {remedy}" for wrong, remedy, _ in listed)]
    if more := len(found) - len(listed):
        lines.append(f"There are {more:,} more such conflicts.")
    if first := next((upload for *_, upload in listed if upload in plan.names), None):
        raise InTheWay("\n".join(lines), plan.study.uploads.get(pk=first))
    raise Refusal("\n".join(lines))


def _remedy(plan: Plan, keys: list[Key]) -> tuple[str, int | None]:
    """The latest change to these records that stands is the one in the way."""
    standing = [
        (version.time, key, version.upload)
        for key in keys
        if key in plan.timelines
        for version in plan.timelines[key].versions
        if version.upload not in plan.undone
    ]
    _, key, upload = max(standing, key=lambda each: each[0], default=(None, keys[-1], None))
    if upload is None:
        return f"Change or delete {plan.label(key)} under Records first.", None
    return f"Undo {plan.source(upload)} first, or correct the records with a new sheet.", upload


def _own_faults(plan: Plan, changed: set[Key]) -> Iterator[Conflict]:
    for key in filter(changed.__contains__, plan.target):
        for _, message in faults(as_record(plan.study, key, plan.target[key])):
            yield f"would break a rule: {message}", [key]


def _repeats(plan: Plan) -> Iterator[Conflict]:
    firsts: dict[tuple, Key] = {}
    for key, values in plan.target.items():
        for rule in key[0]._meta.constraints:
            if isinstance(rule, UniqueConstraint) and rule.fields and not rule.condition:
                named = [
                    values[key[0]._meta.get_field(name).attname] for name in rule.fields if name != "study"
                ]
                if None not in named and (first := firsts.setdefault((rule.name, *named), key)) != key:
                    yield "would be two records of one thing.", [first, key]


def _shared_times(plan: Plan) -> Iterator[Conflict]:
    periods: dict[tuple[str, int], list[Any]] = defaultdict(list)
    for key, values in plan.target.items():
        if key[0] is Deployment:
            periods["would overlap.", values["receiver_id"]].append((values["start"], values["end"], key))
        elif key[0] is Fish:
            released = plan.target[ReleaseGroup, values["release_group_id"]]["release_time"]
            recovered = values["recovered_time"]
            for _, message in as_record(plan.study, key, values).faults_of_times(released):
                yield f"would break a rule: {message}", [key]
            if recovered and recovered <= released:
                yield "would be recovered before its release.", [key]
            elif values["tag_id"]:
                periods["would carry one tag at once.", values["tag_id"]].append((released, recovered, key))
    for (wrong, _), each in periods.items():
        yield from ((wrong, list(pair)) for pair in overlaps(each))


def _loops(plan: Plan) -> Iterator[Conflict]:
    reaches = {
        (str(values["start_id"]), str(values["end_id"])): key
        for key, values in plan.target.items()
        if key[0] is Reach
    }
    if loop := find_loop(reaches):
        yield "would make a loop.", [reaches[pair] for pair in pairwise(loop)]
