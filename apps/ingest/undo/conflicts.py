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
from apps.studies.identifiers import Code
from apps.studies.models import Deployment, Fish, Reach, ReleaseGroup, Tag, TagCode
from apps.studies.models.carriers import Use, clashes, days_left
from apps.studies.rules import find_loop, overlaps
from smoltweb.common.errors import Refusal

MOST_CONFLICTS_LISTED = 10

Conflict = tuple[str, list[Key]]  # what would be wrong, and with which records


def refuse_conflicts(plan: Plan) -> None:
    changed = {*plan.reverted, *plan.restored}
    affected = changed | _carriers(plan, changed)
    found = [
        (f"Without it, {' and '.join(map(plan.label, keys))} {wrong}", *_remedy(plan, keys))
        for wrong, keys in [*_own_faults(plan, changed), *_repeats(plan), *_shared_times(plan), *_loops(plan)]
        if affected.intersection(keys)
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


def _carriers(plan: Plan, changed: set[Key]) -> set[Key]:
    """The fish whose tag, codes or release would change, though their own rows would not."""
    tags = {
        plan.target[key]["tag_id"] if key[0] is TagCode else key[1]
        for key in changed
        if key[0] in (Tag, TagCode)
    }
    return {
        key
        for key, values in plan.target.items()
        if key[0] is Fish
        and (values["tag_id"] in tags or (ReleaseGroup, values["release_group_id"]) in changed)
    }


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
    periods: dict[int, list[Any]] = defaultdict(list)
    codes: dict[Any, list[Code]] = defaultdict(list)
    uses = []
    firsts: dict[tuple[str, int], Key] = {}
    for key, values in plan.target.items():
        if key[0] is Deployment:
            periods[values["receiver_id"]].append((values["start"], values["end"], key))
        elif key[0] is TagCode:
            codes[values["tag_id"]].append(Code(values["space"], values["number"]))
        elif key[0] is Fish:
            released = plan.target[ReleaseGroup, values["release_group_id"]]["release_time"]
            named = (values["fish_id"], released.astimezone(plan.study.zone).year)
            if (first := firsts.setdefault(named, key)) != key:
                yield "would be two fish of one year with one ID.", [first, key]
            recovered = values["recovered_time"]
            for _, message in as_record(plan.study, key, values).faults_of_times(released):
                yield f"would break a rule: {message}", [key]
            if recovered and recovered <= released:
                yield "would be recovered before its release.", [key]
            elif values["tag_id"]:
                tag = plan.target[Tag, values["tag_id"]]
                activated = values["activation_time"] or tag["activation_time"]
                days = days_left(values["tag_life_days"], tag["life_days"], activated, released)
                usual = plan.study.default_tag_life_days
                uses.append(Use(key, values["tag_id"], released, recovered, activated, days, usual))
    for each in periods.values():
        yield from (("would overlap.", list(pair)) for pair in overlaps(each))
    for earlier, later in clashes((use, codes[use.tag]) for use in uses):
        yield "would carry one tag at once.", [earlier.fish, later.fish]


def _loops(plan: Plan) -> Iterator[Conflict]:
    reaches = {
        (str(values["start_id"]), str(values["end_id"])): key
        for key, values in plan.target.items()
        if key[0] is Reach
    }
    if loop := find_loop(reaches):
        yield "would make a loop.", [reaches[pair] for pair in pairwise(loop)]
